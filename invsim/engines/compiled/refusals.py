"""Why a job goes to SimPy."""


class CannotCompile(Exception):
    """The compiled engine cannot do this job. The message says why."""


class EnginesDiffer(CannotCompile):
    """The policy compiled, but in this run the compiled code could not match Python."""
