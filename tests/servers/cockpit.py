"""Drives the page as an administrator on port 9090, and as the user `daemon` on 9091. cockpit.sh runs it."""

import json
import subprocess
import sys
from pathlib import Path

from selenium import webdriver
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

options = webdriver.ChromeOptions()
for flag in ["headless=new", "no-sandbox", "disable-background-networking", "window-size=1120,1098"]:
    options.add_argument(f"--{flag}")
browser = webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)
patience = WebDriverWait(browser, 60, 0.1, [NoSuchElementException, StaleElementReferenceException])


def ringvol(*words):
    return json.loads(subprocess.run(["ringvol", "-json", *words], check=True, stdout=subprocess.PIPE).stdout or "[]")


def find(xpath):
    return patience.until(lambda _: browser.find_element(By.XPATH, xpath))


def row(name):
    return f"//tr[td[1]/bdi='{name}']"


def visit(port, style="light"):
    browser.get(f"http://127.0.0.1:{port}/cockpit/@localhost/ringvol/index.html")
    browser.execute_script("localStorage.setItem('shell:style', arguments[0])", style)
    browser.refresh()
    find(row("/projects/survey"))


def notice(text):
    patience.until(lambda _: text in find("//*[@id='notice']").text, f"no notice says {text!r}")


def set_quota(name, size):
    find(f"{row(name)}//input").send_keys(f"{size}\n")


def accounts():
    return {account["name"]: account["quota"] for account in ringvol("list_mdir", "pool", "-all")[0]["accounts"]}


def an_administrator_sees_health_and_disks_and_sets_quota():
    visit(9090)
    find("//p[contains(., '/projects/archive') and contains(., 'set_mdir_quota')]")
    find(f"{row('pool2')}//progress")
    set_quota("daemon.*", "3G")
    notice("3 GiB")
    assert accounts()["daemon.*"] == 3 << 18


def a_holder_changes_quota_and_copies_and_restores_a_snapshot():
    visit(9091)
    assert "/projects/archive" not in find("//main").text
    assert not browser.find_elements(By.XPATH, f"{row('daemon.*')}//input")
    set_quota("/projects/survey", "+100M")
    notice("500 MiB")
    find(f"{row('/projects/survey')}//button[.='Snapshots']").click()
    find("//input[@placeholder='Name (optional)']").send_keys("before-cleanup\n")
    notice("took snapshot")
    file = Path("mnt/projects/survey/include/stdio.h")
    file.unlink()
    find(f"{row('before-cleanup')}//button[.='Restore']").click()
    find("//dialog//button[.='Yes']").click()
    notice("undoes that")
    assert file.read_bytes() == Path("/usr/include/stdio.h").read_bytes()


def screenshots(folder):
    for style in ["light", "dark"]:
        visit(9090, style)
        find(f"{row('/projects/survey')}//button[.='Snapshots']").click()
        find(row("before-cleanup"))
        find("//body").screenshot(f"{folder}/cockpit-{style}.png")


def a_user_without_the_right_is_refused():
    ringvol("create_snapshot", "/projects/survey", "audit", "-hold")
    visit(9091)
    Select(find(f"{row('/projects/survey')}//select")).select_by_visible_text("1")
    notice("-> 1")
    find(f"{row('/projects/survey')}//button[.='Snapshots']").click()
    find(f"{row('audit')}//button[.='Delete']").click()
    find("//dialog//button[.='Yes']").click()
    notice("a hold is for")
    assert "audit" in [snapshot["name"] for snapshot in ringvol("list_snapshots", "/projects/survey")]
    # The page hides this form, and the gate does not depend on that.
    script = "import('./ringvol.js').then(it => it.run(['svq'], ['pool', '9T', 'daemon'])).catch(it => it.status).then(arguments[0])"
    assert browser.execute_async_script(script) == 3
    assert accounts()["daemon.*"] == 3 << 18


def names_stay_text():
    markup, tab, look_alike = "/projects/<img src=x>$(touch run)", "/projects/a\tb", "/projects/a\\tb"
    for path in [markup, tab, look_alike]:
        ringvol("create_dir", path, "-lv", "pool", "-quota", "1", "-owner", "daemon")
    visit(9091)
    set_quota(markup, "7")
    notice("7 records")
    assert ringvol("get_quota", markup)[0]["quota"] == 7
    for number in [1, 2]:
        find(f"(//tr[starts-with(td[1]/bdi, '/projects/a')])[{number}]//input").send_keys(f"{number}1\n")
        notice(f"{number}1 records")
    assert sorted(ringvol("get_quota", path)[0]["quota"] for path in [tab, look_alike]) == [11, 21]
    set_quota(markup, "--site=/none")
    notice("invalid value")
    assert not browser.find_elements(By.TAG_NAME, "img") and not list(Path().glob("home-*/run"))


try:
    an_administrator_sees_health_and_disks_and_sets_quota()
    a_holder_changes_quota_and_copies_and_restores_a_snapshot()
    if sys.argv[1]:
        screenshots(sys.argv[1])
    a_user_without_the_right_is_refused()
    names_stay_text()
except Exception:
    print(find("//body").text, file=sys.stderr)
    raise
finally:
    browser.quit()
