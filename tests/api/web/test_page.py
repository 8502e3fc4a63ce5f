import io
import json
import re
import zipfile

import httpx
import pytest
from playwright.sync_api import expect

from sensornas.api.service.server import running
from sensornas.api.service.settings import Settings
from sensornas.bundle.report.html import render_report
from tests.api.web import acted_search
from tests.api.web.visitor import recordings
from tests.bundle.reports import HOSTILE, made_up_report

PHONE = 360


@pytest.fixture(scope="module")
def dataset_id(url):
    return add_data(url)


def add_data(url):
    reply = httpx.post(f"{url}/v1/datasets", files={"file": ("gym.csv", recordings())}, timeout=60)
    return reply.raise_for_status().json()["id"]


def submit(url, dataset_id, **options):
    request = {"dataset_id": dataset_id, "target": "nucleo-l552ze-q", "latency_ms": 10} | options
    return httpx.post(f"{url}/v1/jobs", json=request, timeout=60).raise_for_status().json()["id"]


def test_from_upload_to_download_with_the_real_search(visit, tmp_path):
    with running(Settings(home=tmp_path)) as url:
        visitor = visit(url)
        page = visitor.page
        visitor.upload(recordings())
        expect(page.get_by_role("img", name=re.compile("A window of"))).to_have_count(3)
        visitor.upload(recordings(people=["eve"]), "eve.csv", "Add test files")
        visitor.sees("from 1 subject")
        visitor.sees("Smallest feasible")
        visitor.field("Latency (ms)").fill("4")
        page.get_by_text("Advanced options").click()
        visitor.field("Steps").fill("6")
        visitor.button("Start the search").click()
        expect(page.get_by_text(re.compile("^(Succeeded|Failed|Infeasible)$"))).to_have_text(
            "Succeeded", timeout=300_000
        )

        bundle = zipfile.ZipFile(io.BytesIO(visitor.download("Download the bundle")))
        report = json.loads(bundle.read("report.json"))
        assert bundle.read("model.tflite")[4:8] == b"TFL3"
        assert report["cost"]["latency_ms"] <= report["budget"]["latency_ms"] == 4
        assert visitor.download("c/model.c") == bundle.read("c/model.c")
        score = page.locator(".score strong").inner_text()
        assert float(score.rstrip("%")) == pytest.approx(100 * report["scores"]["test"]["macro_f1"], abs=0.051)

        visitor.link("Read the report").click()
        expect(page.frame_locator("iframe").get_by_text("Fits the budget")).to_be_visible()


def test_by_keyboard_on_a_phone_with_a_token_and_hostile_labels(visit, tmp_path):
    labels = [*HOSTILE[:2], "W" * 60]
    with running(Settings(home=tmp_path, token="open-sesame", search=acted_search.search)) as url:
        visitor = visit(url, PHONE)
        page = visitor.page
        expect(visitor.field("Token")).to_be_focused()
        page.keyboard.type("wrong\n")
        visitor.sees("That is not the token")
        visitor.was_refused(401)
        page.keyboard.press("Control+A")
        page.keyboard.type("open-sesame\n")

        visitor.tab_to(visitor.button("Choose files"))
        assert not visitor.overflows()
        with page.expect_file_chooser() as chooser:
            page.keyboard.press("Enter")
        text = recordings(labels, channels=["<b>x", "<i>y", "&amp;z"])
        chooser.value.set_files({"name": "<b>gym.csv", "mimeType": "text/csv", "buffer": text.encode()})
        expect(page.locator("figcaption bdi")).to_have_text(sorted(labels))
        visitor.sees("Smallest feasible")
        assert not visitor.overflows()

        visitor.press(visitor.button("Start the search"))
        with page.expect_download() as download:
            visitor.press(visitor.button("Download the bundle"))
        assert "c/model.h" in zipfile.ZipFile(download.value.path()).namelist()
        assert not visitor.overflows()

        visitor.press(visitor.link("Read the report"))
        report = page.frame_locator("iframe")
        expect(report.locator(".score strong")).to_have_css("font-size", "52px")
        report.get_by_role("link", name="Sensors").first.click()
        expect(report.get_by_role("heading", name="Sensors")).to_be_in_viewport()

        visitor.link("Jobs").click()
        assert page.get_by_role("checkbox").bounding_box()["width"] > 12
        assert not visitor.overflows()
        visitor.link("API").click()
        visitor.sees("/v1/jobs/{id}/cancel")
        assert not visitor.overflows()


def test_the_example_and_correcting_an_inference(visit, url):
    visitor = visit(url)
    visitor.button("Take the example").click()
    visitor.sees("It is only scored")
    plot = visitor.page.locator("polyline").first
    before = plot.get_attribute("points")
    visitor.field("Channels to plot").select_option(index=1)
    expect(plot).not_to_have_attribute("points", before)

    visitor.field("Latency (ms)").fill("7")
    visitor.button("Change Window (samples)").click()
    visitor.page.keyboard.type("50\n")
    visitor.sees("Each plot: 1 s")
    visitor.sees("It is only scored")
    expect(visitor.field("Latency (ms)")).to_have_value("7")


def test_a_folder_names_its_labels(visit, url, tmp_path):
    for label in ("wave", "punch"):
        rows = [line.split(",") for line in recordings([label], ["anna"]).splitlines()]
        (tmp_path / "moves" / label).mkdir(parents=True)
        (tmp_path / "moves" / label / "1.csv").write_text("\n".join(",".join([row[0], *row[3:]]) for row in rows))
    visitor = visit(url)
    visitor.choose("Choose a folder", tmp_path / "moves")
    expect(visitor.page.locator("figcaption bdi")).to_have_text(["punch", "wave"])


def test_a_dropped_file_that_is_refused_is_read_again_with_an_option(visit, url):
    without_time = "\n".join(line.partition(",")[2] for line in recordings().splitlines())
    visitor = visit(url)
    drop = """(zone, text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "untimed.csv"));
        zone.dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }"""
    visitor.page.locator(".drop").evaluate(drop, without_time)
    expect(visitor.field("Sample rate (Hz)")).to_be_focused()
    visitor.was_refused(422)
    expect(visitor.page.get_by_role("alert")).to_contain_text("“Sample rate (Hz)”")
    visitor.page.keyboard.type("25\n")
    expect(visitor.page.locator(".counts")).to_contain_text("25 Hz")


def test_an_infeasible_budget_is_foreseen_and_says_what_to_try(visit, url, dataset_id):
    visitor = visit(f"{url}/#/data/{dataset_id}")
    visitor.field("Latency (ms)").fill("0.001")
    visitor.sees("Nothing fits this budget")
    visitor.button("Start the search").click()
    visitor.sees("No model fits this budget")
    expect(visitor.page.locator(".advice")).not_to_contain_text("search space")  # auto has tried the smallest
    visitor.button(re.compile("Try again with .*ms")).click()
    visitor.sees("Smallest feasible:")
    expect(visitor.page.get_by_text("Nothing fits this budget")).to_have_count(0)
    visitor.button("Start the search").click()
    visitor.sees("Download the bundle")


def test_the_smallest_cost_follows_the_board_and_its_clock(visit, url, dataset_id):
    visitor = visit(f"{url}/#/data/{dataset_id}")
    expect(visitor.field("Clock (MHz)")).to_be_hidden()
    visitor.field("Board").select_option("cortex-m0plus")
    visitor.field("Clock (MHz)").fill("0.5")
    visitor.button("Raise it to fit").click()
    reply = httpx.get(f"{url}/v1/datasets/{dataset_id}/smallest", params={"target": "cortex-m0plus", "clock_mhz": 0.5})
    assert 1 <= float(visitor.field("Latency (ms)").input_value()) / reply.json()["latency_ms"] < 1.02


def test_a_failure_says_why_and_what_to_try(visit, url, dataset_id):
    visitor = visit(f"{url}/#/jobs/{submit(url, dataset_id, seed=acted_search.FAILS, latency_ms=12)}")
    visitor.sees("The loss was not finite.")
    visitor.sees("What to try")
    visitor.page.get_by_text("Log", exact=True).click()
    expect(visitor.page.locator("pre")).to_be_visible()
    visitor.button("Search again").click()
    expect(visitor.field("Latency (ms)")).to_have_value("12")


def test_watching_coming_back_cancelling_and_deleting(visit, url, dataset_id):
    job_id = submit(url, dataset_id, seed=acted_search.NEVER_ENDS)
    visitor = visit(f"{url}/#/jobs/{job_id}")
    page = visitor.page
    expect(page.locator(".candidate")).to_have_count(4)
    for text in ("Comparing the finalists", "1 min 35 s left", "budget 10"):
        visitor.sees(text)

    visitor.link("Jobs").click()
    page.get_by_role("row").filter(has_text="Running 40%").get_by_role("link").click()
    visitor.button("Cancel").click()
    visitor.button("Cancel the search").click()
    visitor.sees("The search was cancelled")

    visitor.button("Delete").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    page.wait_for_url("**/#/jobs")
    assert httpx.get(f"{url}/v1/jobs/{job_id}").status_code == 404


def test_a_watched_job_is_found_again_after_a_restart(visit, tmp_path):
    settings = Settings(home=tmp_path, search=acted_search.search)
    with running(settings) as url:
        visitor = visit(f"{url}/#/jobs/{submit(url, add_data(url), seed=acted_search.NEVER_ENDS)}")
        visitor.sees("Comparing the finalists")
    visitor.sees("The service does not answer")
    with running(settings, port=httpx.URL(url).port):
        expect(visitor.page.get_by_text("The service does not answer")).to_have_count(0)
        expect(visitor.page.locator(".candidate")).to_have_count(4)
        visitor.page.close()
    visitor.faults[:] = [fault for fault in visitor.faults if "net::ERR_" not in fault]


def test_comparing_two_jobs(visit, url, dataset_id):
    submit(url, dataset_id, latency_ms=21)
    submit(url, dataset_id, latency_ms=33)
    visitor = visit(f"{url}/#/jobs")
    for budget in (21, 33):
        visitor.page.get_by_role("checkbox", name=re.compile(rf"{budget}\sms budget")).check()
    visitor.button("Compare").click()
    settings = visitor.page.locator("section", has_text="Settings that differ")
    expect(settings.locator("tbody tr > *")).to_have_text(["Latency (ms)", "21", "33"])
    expect(visitor.page.locator(".candidate")).to_have_count(10)


def test_the_reference_shows_every_route(visit, url):
    paths = httpx.get(f"{url}/openapi.json").json()["paths"]
    visitor = visit(f"{url}/docs")
    routes = visitor.page.locator("summary:has(.method)")
    expect(routes).to_have_count(sum(map(len, paths.values())))
    routes.filter(has_text=re.compile(r"^POST/v1/jobs[^/]")).click()
    visitor.sees("The longest one window may take")
    visitor.link("Job").first.click()
    expect(visitor.page.locator("#schema-Job").get_by_text("finished_at")).to_be_in_viewport()


def test_a_large_hostile_report_fits_a_phone(visit, tmp_path):
    report = made_up_report([*HOSTILE, *map(str, range(54))], HOSTILE, layers=300)
    (tmp_path / "report.html").write_text(render_report(report), encoding="utf-8")
    visitor = visit((tmp_path / "report.html").as_uri(), PHONE)
    visitor.sees("60-class classifier")
    assert not visitor.overflows()


def test_another_reading_is_one_click(visit, url):
    names = [f"{label}_{name}.csv" for label in ("hop", "<b>nod") for name in ("ann", "bo")]
    table = "x,y\n" + "".join(f"{row % 7},{row % 5}\n" for row in range(600))
    files = [("file", (name, table)) for name in names]
    dataset = httpx.post(f"{url}/v1/datasets", files=files, data={"rate_hz": 50}, timeout=60).json()
    assert dataset["alternatives"][0] == ["--name-pattern", "{label}_{subject}"]
    visitor = visit(f"{url}/#/data/{dataset['id']}", PHONE)
    choice = visitor.button("Classes are <b>nod, hop; subjects are ann, bo")
    expect(choice).to_be_visible()
    assert not visitor.overflows()
    choice.click()
    expect(visitor.page.get_by_role("img", name=re.compile("A window of"))).to_have_count(2)
    expect(visitor.page.get_by_text("Other readings")).to_have_count(0)
