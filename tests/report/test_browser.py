"""A plan's page for 5,000 SKUs, used in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from invsim import InputError
from invsim.analytics.methods.registry import propose
from invsim.analytics.planning.catalogue import tabulated
from invsim.analytics.planning.request import Request
from invsim.report.plan_page import plan_page
from tests.helpers import synthetic_history

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
MARKUP = "<img src=x onerror=\"document.title='ran'\"></td><script>document.title='ran'</script>"
USER = """<script>
addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const column = (n) => all("tbody tr").map((row) => row.cells[n].textContent);
  const click = (text) => all("button").find((button) => button.textContent === text).click();
  const filter = document.querySelector("input");
  const seen = { title: document.title, first: column(0) };
  click("reorder point");
  click("reorder point");
  seen.sorted = column(0);
  click("Show more");
  seen.more = column(0).length;
  filter.value = "SKU-432";
  filter.dispatchEvent(new Event("input"));
  seen.filtered = column(0);
  all("tbody tr")[0].click();
  seen.story = [document.querySelector(".story").textContent, all(".demand .sold").length];
  document.body.style.width = "360px";
  seen.width = document.body.scrollWidth;
  document.body.replaceChildren(JSON.stringify(seen));
});
</script>"""


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_a_large_plan_leads_with_trouble_sorts_filters_and_fits_a_phone(tmp_path):
    history = synthetic_history(1)
    method, context = Request(lead_time=1, target=0.9, method="forecast").checked(history)
    outcomes = propose(method, context) * 5000
    plan = tabulated(outcomes[:1], context).loc[[0] * 5000].reset_index(drop=True)
    plan["sku"], plan["reorder_point"] = [f"sku-{n}" for n in range(5000)], range(5000)
    plan.loc[77, ["sku", "status", "note"]] = MARKUP, "not_planned", MARKUP
    outcomes[77] = InputError(MARKUP)
    context = replace(context, catalogue=replace(context.catalogue, wanted=[0] * 5000))
    page = tmp_path / "plan.html"
    page.write_text(plan_page(plan, outcomes, context, outcomes[77], MARKUP) + USER, "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    options = [*(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [BROWSER, *options, page.as_uri()], capture_output=True, encoding="utf-8", timeout=120
    )
    seen = json.loads(html.unescape(re.search(r"<body.*?>(.*)</body>", shown.stdout, re.S)[1]))
    assert (seen["title"], seen["first"][0]) == ("Stock plan", MARKUP)
    assert seen["filtered"][0] in seen["story"][0]
    assert f"reorder point of {outcomes[0].policy.reorder_point} is" in seen["story"][0]
    assert seen["story"][1] == 60  # a bar for each period of the history
    assert (len(seen["first"]), seen["more"]) == (50, 250)
    assert seen["sorted"][:2] == ["sku-4999", "sku-4998"]
    assert sorted(seen["filtered"]) == ["sku-432", *(f"sku-432{n}" for n in range(10))]
    assert seen["width"] <= 360
