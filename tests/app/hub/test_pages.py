"""The pages, in a real browser. SCICASE_TEST_SHOTS=DIR keeps a picture of each."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.common import WebDriverException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

import scicase
from tests.support.hub import PASSWORD

SCRIPT = "<script>document.title='ran'</script><img src=x onerror=\"document.title='ran'\">"
PICTURE = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="300" height="120"><title>plot</title>'
    '<path d="M10 110 Q80 -60 150 60 T290 10" fill="none" stroke="teal" stroke-width="3"/>'
    "<script>document.querySelector('title').textContent='ran'</script></svg>"
)


@pytest.fixture(scope="module")
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync window-size=1100,800"
    for flag in (*flags.split(), *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


class Browser:
    def __init__(self, driver, hub):
        self.driver, self._hub = driver, hub

    def until(self, condition):
        WebDriverWait(self.driver, 60, 0.05, [WebDriverException]).until(lambda _: condition())

    def sees(self, words, shot=None):
        self.until(lambda: words in self.find("body").text)
        self.until(lambda: self.driver.execute_script("return document.readyState") == "complete")
        assert self.driver.title != "ran"
        if shot and (folder := os.environ.get("SCICASE_TEST_SHOTS")):
            height = self.driver.execute_script("return document.body.scrollHeight")
            self.driver.set_window_size(1100, max(height, 300) + 160)
            self.driver.save_screenshot(f"{folder}/hub-{shot}.png")

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def fill(self, **fields):
        for name, text in fields.items():
            self.find(f"[name={name}]").send_keys(text)

    def press(self, text, area="main"):
        path = f'//{area}//*[self::a or self::button or self::summary][starts-with(normalize-space(), "{text}")]'
        self.driver.find_element(By.XPATH, path).click()

    def log_in(self, name, address):
        self.driver.get(self._hub.url)
        self.driver.delete_all_cookies()
        self.driver.get(address)
        self.press("Log in", "nav")
        self.sees("administrator makes accounts", "login")
        self.fill(username=name, password=PASSWORD)
        self.press("Log in")
        self.sees("Log out")

    def pictures_load(self):
        return self.driver.execute_script(
            "return [...document.images].map(i => i.naturalWidth > 0)"
        )


def test_two_accounts_push_open_repeat_propose_and_agree(chromium, hub, alice, bob):
    browser, name = Browser(chromium, hub), alice.unit.name
    (alice.lab.work / "plot.in").write_text(PICTURE)
    (alice.lab.work / "counts.csv").write_text(f"year,hares\n1902,70\n1901,47\n1903,{SCRIPT}\n")
    (alice.lab.work / "page.in").write_text(SCRIPT)
    run = alice.audit(
        "sort -r counts.csv > table.csv; cp plot.in plot.svg; cp page.in '<b>.html'; echo done"
    )
    run.annotate(note=SCRIPT)
    assert alice.cli("push", "hub").returncode == 0

    browser.log_in("alice", alice.page)
    browser.press("Describe it")
    browser.fill(
        description=f"Hares and lynx. {SCRIPT}", goals="Find the length of the cycle.", public=" "
    )
    browser.press("Save")
    browser.sees(f"Hares and lynx. {SCRIPT}")

    browser.log_in("bob", hub.url)
    browser.fill(q=f"{name} hares\n")
    browser.sees("Found for", "search")
    browser.press(f"alice/{name}/e1")
    browser.sees("Summary graph")
    assert browser.pictures_load() == [True, True]
    record, command = chromium.current_url, browser.find("main > pre").text.split()
    assert bob.cli(*command[1:]).returncode == 0
    assert bob.cli("repeat", "e1", "--check").returncode == 0
    assert bob.cli("push", "hub").returncode == 0
    browser.press("Repeat")
    browser.sees("It is repeatable", "job")
    assert f"bob/{name}/e3" in browser.find("main").text
    browser.press("Propose that")
    browser.sees("Propose to alice", "record")
    Select(browser.find("[name=proposition]")).select_by_value("fails-to-repeat")
    browser.press("Propose")
    browser.sees("It is not so that", "refusal")
    chromium.get(record)
    Select(browser.find("[name=record]")).select_by_visible_text(f"bob/{name}/e2")
    Select(browser.find("[name=method]")).select_by_value("visual")
    browser.fill(comment="On my laptop.")
    browser.press("Propose")
    browser.sees("Withdraw")

    browser.log_in("alice", hub.url)
    browser.press("Requests", "nav")
    browser.sees("awaits your answer", "requests")
    browser.press(f"bob/{name}/e2")
    browser.sees("On my laptop.", "request")
    assert browser.pictures_load() == [True, True]
    browser.press("Agree")
    browser.sees("Answered")
    chromium.get(alice.page)
    browser.sees("repeats: 1", "project")

    chromium.get(record)
    browser.press("Download or embed")
    browser.sees("Embed it in another page", "result")
    picture, paper = browser.find("img").get_attribute("src"), bob.lab.top / "paper.html"
    paper.write_text(f"<h1>A paper</h1>{browser.find('#snippet').text}")
    chromium.get(picture)
    assert chromium.title == "plot"
    chromium.get(paper.as_uri())
    browser.sees("A paper", "embedded")
    chromium.switch_to.frame(0)
    browser.sees(f"plot.svg, from alice/{name}/e1")
    assert browser.pictures_load() == [True]
    page = hub.api(None).get(f"{record}/results/0/file")
    assert (page.text, page.headers["Content-Type"]) == (SCRIPT, "application/octet-stream")

    chromium.get(f"{hub.url}/account")
    browser.press("Renew the token")
    browser.sees("This is your new token", "account")
    stale, hub.tokens["alice"] = alice.hub, browser.find("#token").text
    assert alice.hub.requests()[0].status == "agreed"
    with pytest.raises(scicase.ServiceError, match="does not know that token"):
        stale.requests()
