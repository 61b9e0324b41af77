"""The paper's correctors of β0, SDP and LR."""
