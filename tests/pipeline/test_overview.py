"""The overview and the subjects' pages."""

import html
import re
import shlex
from urllib.parse import unquote

import duckdb

from gait_platform.reports.overview import overview_pages
from gait_platform.reports.tables import MAX_ROWS
from gait_platform.store import summaries
from gait_platform.study import load_study
from tests.homes import gait


def text_of(path):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", path.read_text())).split())


def reachable(page, seen):
    if page not in seen:
        seen.add(page)
        for link in re.findall(r'href="(?!data:|#|http)([^"]+)"', page.read_text()):
            reachable((page.parent / unquote(html.unescape(link))).resolve(), seen)
    return seen


def test_the_index_leads_to_every_page(finished):
    pages = set(finished.home.reports.resolve().rglob("*.html"))
    assert len(pages) == 1 + 1 + 6 + 1
    assert reachable(finished.home.reports.resolve() / "index.html", set()) == pages


def test_only_the_page_of_a_changed_subject_is_drawn_again(site):
    site.shorten("s01/2025-01-07_shift.csv")
    assert site.update().drawn == {("march", "s01")}
    assert site.update().drawn == set()
    next(site.home.reports.glob("march/_subjects/s03*")).write_text("damaged")
    assert site.update().drawn == {("march", "s03")}
    site.edit("study.yaml", "sensors:", 'day_starts_at: "12:00"\nsensors:')
    assert len(site.update().drawn) == 6


def test_a_study_with_no_analysis_has_its_pages_with_the_worst_first(finished, tmp_path):
    site, name = finished.unprocessed_copy(tmp_path / "home"), "-<i>x & 'y'"
    config = site.study / "study.yaml"
    config.write_text(config.read_text().split("analyses:")[0])
    (site.study / "s06/2025-01-06_walk1.csv").write_text("nothing")
    lines = (file := site.study / "s02/2025-01-06_walk1.csv").read_text().splitlines(keepends=True)
    file.write_text("".join(lines[:500] + ["nan,nan,nan\n"] * 1000 + lines[1500:]))
    with site.trials() as trials:
        trials.loc[trials["subject"] == "s03", "subject"] = name
    site.update()
    overview = text_of(site.home.reports / "march/index.html")
    assert "1 recording refused and 1 used with a warning" in overview
    assert overview.index("s06/2025") < overview.index("s02/2025")
    assert "31% of it is gaps" in overview
    assert "load_kg: 40 against 0" in overview
    assert "simulated" in overview
    pages = list(site.home.reports.rglob("*.html"))
    assert not any("<i>x" in page.read_text() for page in pages)
    [own] = [text for text in map(text_of, pages) if f"Subject {name}" in text]
    _, _, *arguments = shlex.split(re.search("gait view .*? walk0", own)[0])
    done = gait("view", "--home", site.path, "--out", tmp_path / "view.html", *arguments)
    assert done.status == 0, done.err


def test_a_subject_who_leaves_loses_their_page(site):
    site.keep_trials("subject != 's06'")
    site.update()
    assert len(list(site.home.reports.glob("march/_subjects/*"))) == 5


def test_the_overview_of_over_a_thousand_subjects_is_small_and_lists_them_all(site):
    with duckdb.connect(site.home.warehouse) as connection:
        connection.execute("UPDATE recordings SET status = 'warning', problem = 'doubted'")
        for table in ("trials", "recordings", "daily_gait", "bout_gait", "labels", "alerts"):
            connection.execute(
                f"INSERT INTO {table} SELECT t.* REPLACE (subject || '-' || n AS subject, "
                f"day + n::INT AS day) FROM {table} AS t, range(200) AS copies(n)"
            )
        tables = summaries.of_study(connection, "march", [])
    pages = overview_pages(load_study(site.study), tables, {}, [], "{}.html".format)
    assert f"Only the first {MAX_ROWS} are here" in pages["index.html"]
    assert max(map(len, pages.values())) < 400_000
    assert len(set(re.findall(r"(s\d\d[-\d]*)\.html", "".join(pages.values())))) == 6 * 201
