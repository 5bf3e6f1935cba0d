"""The web view with 50 beds, a stored week, and 20 pages open in Chromium.

python -m benchmarks.web_load FOLDER [--beds N] [--pages N] [--seconds N]

It leaves the week of made-up readings in FOLDER (6 GB for 50 beds), and uses it again on the same day.
"""

import argparse
import re
import statistics
import subprocess
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import psutil

from benchmarks.made_up_ward import made_up_second, store_past
from pulseward.settings import Settings
from storage.access.accounts import add_user, new_secret
from storage.access.roles import Role
from storage.database import open_database
from storage.writing.recorder import Recorder
from storage.writing.sessions import begin_session, end_session
from tests.cli.web.browser import chromium
from tests.support import PULSEWARD

WEEK_S = 7 * 86_400
MARKS = 150  # the first bed's rate counts the seconds, so that a page tells which second it shows
# Notes each new rate once a frame with it has been drawn.
WATCH = """() => {
    window.seen = [];
    const rate = document.querySelector('[title="bed-1"] .pulse .value');
    new MutationObserver(() => {
        const text = rate.textContent;
        requestAnimationFrame(() => setTimeout(() => seen.push([Number(text), Date.now() / 1000])));
    }).observe(rate, { childList: true });
}"""


@contextmanager
def live_run(database, beds):
    """Gives the time at which each mark was last handed to the recorder."""
    epoch_s, handed_s, stop = time.time(), {}, threading.Event()
    session = begin_session(database, "run", epoch_s, Settings())

    def write():
        recorder, second = Recorder(database, session), 1
        while not stop.wait(epoch_s + second - time.time()):
            batch, mark = made_up_second(second, beds), 40 + second % MARKS
            handed_s[mark] = time.time()
            recorder.write([replace(batch, readings=(replace(batch.readings[0], bpm=mark), *batch.readings[1:]))])
            second += 1

    writer = threading.Thread(target=write)
    writer.start()
    try:
        yield handed_s
    finally:
        stop.set()
        writer.join()
        end_session(database, session)


@contextmanager
def server(path):
    with subprocess.Popen([*PULSEWARD, "serve", "--db", path, "--port", "0"], stderr=subprocess.PIPE, text=True) as run:
        try:
            yield psutil.Process(run.pid), re.search(r"http://\S+", run.stderr.readline())[0]
        finally:
            run.terminate()


def open_page(browser, url, name, password):
    page = browser.new_context(viewport={"width": 1280, "height": 720}).new_page()
    page.set_default_timeout(300_000)
    page.request.post(f"{url}/login", form={"name": name, "password": password})
    page.goto(url)
    page.get_by_title("bed-1", exact=True).wait_for()
    page.evaluate(WATCH)
    return page


def measure_board(pages, process, handed_s, seconds):
    for page in pages:
        page.evaluate("seen = []")
    began_s, cpu_s = time.monotonic(), sum(process.cpu_times()[:2])
    psutil.cpu_percent()
    pages[0].wait_for_timeout(1000 * seconds)
    share = (sum(process.cpu_times()[:2]) - cpu_s) / (time.monotonic() - began_s)
    seen = [each for page in pages for each in page.evaluate("seen")]
    delays = [at_s - handed_s[mark] for mark, at_s in seen if mark]
    print(f"{len(delays)} readings on {len(pages)} pages in {seconds} s; blanked {len(seen) - len(delays)} times")
    print(f"from the recorder to the screen: median {statistics.median(delays):.2f} s, longest {max(delays):.2f} s")
    print(f"the machine, with Chromium: {psutil.cpu_percent():.0f}% of {psutil.cpu_count()} cores")
    print(f"the server: {share:.1%} of a core, {process.memory_info().rss / 1e6:.0f} MB")


def chart_s(page, bed, period):
    """Until a chart shows, and until it is the exact one."""
    page.evaluate("location.hash = ''")
    page.locator("#history svg").first.wait_for(state="detached")
    began_s, times_s = time.monotonic(), []
    page.evaluate("hash => location.hash = hash", f"subject=bed-{bed}&period={period}")
    for selector in ("#history svg", "#history nav"):
        page.wait_for_function("selector => document.querySelector(selector)", arg=selector, polling="raf")
        times_s.append(time.monotonic() - began_s)
    return times_s


def measure_charts(page, process, beds):
    """The server reads ahead from the first bed on, and so has yet to come to the last."""
    psutil.cpu_percent()
    for period in ("hour", "night"):
        print(f"the last {period}: {chart_s(page, beds, period)[1]:.2f} s")
    for bed in (beds, beds - 1, beds - 2):
        print(
            "a week that was never read: a sketch after {:.2f} s, exact after {:.2f} s".format(
                *chart_s(page, bed, "week")
            )
        )
    cpu_s = sum(process.cpu_times()[:2])
    again_s = [chart_s(page, bed, "week")[1] for bed in [beds, beds - 1, beds - 2] * 3]
    print(f"a week that was read before: median {statistics.median(again_s):.2f} s, longest {max(again_s):.2f} s")
    print(f"the server's CPU time meanwhile, for each: {(sum(process.cpu_times()[:2]) - cpu_s) / len(again_s):.2f} s")
    print(f"the machine: {psutil.cpu_percent():.0f}% busy")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--beds", type=int, default=50)
    parser.add_argument("--pages", type=int, default=20)
    parser.add_argument("--seconds", type=int, default=60, choices=range(1, MARKS - 20), metavar="N")
    arguments = parser.parse_args()
    path = arguments.folder / f"week-{arguments.beds}-{time.strftime('%Y-%m-%d')}.db"
    is_new, name, password = not path.exists(), new_secret(), new_secret()
    with open_database(path, create=True) as database:
        if is_new:
            store_past(database, arguments.beds, WEEK_S)
        add_user(database, name, Role.VIEWER, password)
        with live_run(database, arguments.beds) as handed_s, server(path) as (process, url), chromium() as browser:
            pages = [open_page(browser, url, name, password) for _ in range(arguments.pages)]
            measure_board(pages, process, handed_s, arguments.seconds)
            measure_charts(pages[0], process, arguments.beds)
            print("With the other pages still connected, but not drawn on this machine:")
            for page in pages[1:]:
                page.evaluate("document.querySelector('main').hidden = true")
            measure_charts(pages[0], process, arguments.beds - 3)


if __name__ == "__main__":
    main()
