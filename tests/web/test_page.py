"""The service's page, in a real browser."""

import json
import zipfile

import pytest
import xlsxwriter
from google.protobuf.json_format import ParseDict

from heatweave import v1 as pb
from heatweave._protojson import to_json
from tests.cli.commands import MILL
from tests.cli.commands import heatweave as command
from tests.reports.jobs import STREAMS
from tests.service.harness import Gateway, Redis, free_port, until
from tests.sites import random_site

FILE_NAME = "<img src=x onerror=alert(1)>.xlsx"


class Page:
    def __init__(self, browser, url):
        self.browser = browser
        browser.open(url)

    def do(self, selector, action):
        return self.browser.evaluate(f"document.querySelector({json.dumps(selector)})?.{action}")

    def wait_for(self, selector, words=""):
        until(lambda: self.do(selector, "checkVisibility()") and words in self.do(selector, "textContent"))
        return self.do(selector, "textContent")

    def fill(self, selector, text):
        self.do(selector, "select()")
        self.browser.call("Input.insertText", text=text)

    def drop(self, path):
        data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
        for step in ("dragEnter", "dragOver", "drop"):
            self.browser.call("Input.dispatchDragEvent", type=step, x=300, y=150, data=data)


@pytest.fixture
def page(browser, service):
    page = Page(browser, service.url)
    page.wait_for("#version", "Version")
    return page


def test_a_dropped_workbook_becomes_a_report(page, browser, service, tmp_path):
    """By hand: 100 kW from 150 to 50 °C can heat a like stream to 140 °C, which leaves 10 kW."""
    rows = [
        ["name", "t_in", "t_out", "heat_load"],
        [STREAMS[2], 150, 50, 100],
        ["<b>", 50, 150, 100],
        ["<i>idle", 9, 8, 0],
    ]
    with xlsxwriter.Workbook(path := tmp_path / FILE_NAME) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
    page.drop(path)
    read = page.wait_for("#site", "Read 1 hot stream (100 kW) and 1 cold stream (100 kW)")
    assert STREAMS[2] in read
    assert "10 K (assumed)" in read
    assert "row 4: skipped" in page.wait_for("#site .warnings")
    assert page.do("[value=retrofit]", "disabled")
    page.do("#run", "click()")
    page.wait_for("#report")
    report = page.do("#report", "srcdoc")
    assert "10.0 kW of heating" in report
    assert "row 4: skipped" in report
    assert page.wait_for("#job-title") == f"Energy targets of {FILE_NAME}"

    browser.call("Page.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path / "saved"))
    page.do("#save-xlsx", "click()")
    assert zipfile.is_zipfile(until(lambda: list(tmp_path.glob("saved/target-*.xlsx")))[0])
    assert not page.do("main :is(img, i, script, td b)", "tagName")
    assert browser.problems == []
    assert all(url.startswith(service.url) for url in browser.requests)

    page = Page(browser, service.url)
    page.wait_for("#jobs", FILE_NAME)
    page.fill("#filter", "onerror")
    page.do("#jobs a", "click()")
    page.wait_for("#report")
    assert page.do("#report", "srcdoc") == report
    # In a tab of its own the report is under this page's policy, which must let it draw.
    url = browser.evaluate(
        "window.open = (url) => (window.opened = url); document.querySelector('#open').click(); opened"
    )
    browser.events.clear()
    browser.evaluate(f"void setTimeout(() => (location = {url!r}))")
    while not browser.seen("Page.loadEventFired"):
        browser.receive()
    assert page.do(".plot .js-line", "tagName") == "path"


def test_a_refused_file_is_explained_and_can_be_read_with_help(page, tmp_path):
    (path := tmp_path / "site.csv").write_text("name,t_in,t_out,Spalte 4\nH,150,50,0.25\n")
    page.drop(path)
    assert "site.csv" in page.wait_for("#refusal")
    page.fill("#columns", "Spalte 4=heat_load (MW)")
    page.do("#reading-form button", "click()")
    page.wait_for("#site", "1 hot stream (250 kW)")


def test_a_search_is_watched_and_stopped(page, tmp_path):
    (path := tmp_path / "large.json").write_text(to_json(random_site(3, 40)))
    page.drop(path)
    page.wait_for("#asking")
    page.do("[value=hld]", "click()")
    page.fill('[name="hld.alternatives"]', "100")
    page.fill('[name="options.time_limit_s"]', "110")
    page.do("#run", "click()")
    page.wait_for("#findings", "matches")
    page.do("#cancel", "click()")
    page.wait_for("#report")
    assert page.wait_for("#state") == "Stopped"
    assert "The job was cancelled" in page.do("#report", "srcdoc")


def test_every_question_and_option_makes_a_request_that_the_api_knows(page, browser):
    page.drop(MILL)
    page.wait_for("#asking")
    requests = browser.evaluate("""import("./questions.js").then(({ QUESTIONS, jobRequest }) =>
        Object.keys(QUESTIONS).map((method) => {
            Object.assign(document.querySelector(`[value=${method}]`), { disabled: false }).click();
            for (const input of document.querySelectorAll("#options input")) {
                Object.assign(input, input.type === "checkbox" ? { checked: true } : { value: "2" });
            }
            return jobRequest({ site: {} });
        }))""")
    methods = [ParseDict(each, pb.JobRequest()).WhichOneof("method") for each in requests]
    assert set(methods) == {field.name for field in pb.JobRequest.DESCRIPTOR.oneofs_by_name["method"].fields}


def test_a_service_with_tokens_asks_for_one(browser, tmp_path):
    token = command("tokens", "create", "ann", "--tokens-file", tmp_path / "tokens.json").stdout.strip()
    with (
        Redis(tmp_path) as store,
        Gateway(store, "--tokens-file", tmp_path / "tokens.json", "--http-port", port := free_port()),
    ):
        page = Page(browser, f"http://localhost:{port}")
        for tried, shown, words in (("hw_wrong", "#trouble", "wrong"), (token, "#jobs", "None.")):
            page.wait_for("#sign-in")
            page.fill("#token", tried)
            page.do("#sign-in button", "click()")
            page.wait_for(shown, words)
