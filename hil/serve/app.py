"""The page's addresses."""

from __future__ import annotations

from importlib.resources import files as package_files
from typing import Any

from flask import Flask, Response, abort, redirect, render_template, request, url_for
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Response as AnyResponse

from hil import charts
from hil.errors import InputError
from hil.nights.digest import troubles
from hil.nights.folders import Folder, file_within
from hil.reporting import wording
from hil.running import mailbox
from hil.running.messenger import guard_lines
from hil.serve import files, grid, trend
from hil.serve.access import Access, harden
from hil.serve.lab import Job, Lab
from hil.text import count, listing

_SHOWN_NIGHTS = (31, 92, 366)
_RECENT, _MOST_RECENT = 86400.0, 6
# A run that died on Friday night is still news on Monday.
_DEAD_IS_NEWS = 4 * 86400.0
_LARGEST_REQUEST = 1 << 16


def create_app(lab: Lab, access: Access) -> Flask:
    app, pages = Flask(__name__, static_folder=None), _Pages(lab)
    app.config["MAX_CONTENT_LENGTH"] = _LARGEST_REQUEST
    app.jinja_options = {"autoescape": True, "undefined": StrictUndefined, "trim_blocks": True}
    app.jinja_env.filters |= {
        "svg": charts.svg,
        "label": wording.label,
        "roughly": _roughly,
        "listing": listing,
    }
    app.jinja_env.globals |= {"counted": count, "grid": grid, "troubles": troubles}
    app.before_request(access.check)
    app.after_request(harden)
    app.register_error_handler(HTTPException, _refusal)
    app.get("/")(pages.now)
    app.get("/nights")(pages.nights)
    app.get("/trend")(pages.trend)
    app.get("/page.<any(css, js):kind>")(_asset)
    app.get("/runs/<id>/")(pages.report)
    app.get("/files/<id>")(pages.listing)
    app.get("/runs/<id>/<path:name>")(pages.file)
    app.post("/stop/<id>")(pages.stop)
    app.post("/prompts/<id>/<prompt>")(pages.answer)
    app.get("/prompts/<id>/<prompt>/picture")(pages.picture)
    return app


class _Pages:
    def __init__(self, lab: Lab) -> None:
        self._lab = lab

    def now(self) -> bytes:
        with self._lab.jobs() as jobs:
            latest = sorted(jobs.values(), key=lambda job: job.age)
            sound = [job for job in latest if not job.damage]
            over = [job for job in sound if job.ended][:_MOST_RECENT]
            dead = [j for j in sound if j.dead and (j.age < _DEAD_IS_NEWS or j is sound[0])]
            running = sorted((job for job in jobs.values() if job.live), key=lambda job: job.folder.name)
            return self._render(
                "now",
                jobs,
                running=[
                    (j, mailbox.stop_requested(j.folder.path), _guards_report(j.folder)) for j in running
                ],
                dead=[(job, _guards_report(job.folder)) for job in dead[:_MOST_RECENT]],
                ended=over[:1] + [job for job in over[1:] if job.age < _RECENT],
                damaged=[job for job in latest if job.damage and not job.live],
            )

    def nights(self) -> bytes:
        wanted = _filter()
        size = max(1, request.args.get("nights", _SHOWN_NIGHTS[0], int))
        skip = max(0, request.args.get("skip", 0, int))
        with self._lab.jobs() as jobs:
            chosen = grid.columns(jobs, wanted)
            runs = list(dict.fromkeys(column.job.folder.id for column in reversed(chosen)))
            window = set(runs[skip : skip + size])
            idle = [job for job in jobs.values() if not (job.live or job.damage)]
            return self._render(
                "nights",
                jobs,
                wanted=wanted,
                kept={name: value for name, value in wanted._asdict().items() if value},
                choices=grid.choices(jobs),
                sizes=sorted({*_SHOWN_NIGHTS, size}),
                size=size,
                skip=skip,
                total=len(runs),
                news=grid.news(self._lab, chosen),
                tables=grid.tables([column for column in chosen if column.job.folder.id in window]),
                unread=sum(job.night is None for job in idle),
                empty=[job for job in idle if job.night and not job.night.visits],
                damaged=sorted((job for job in jobs.values() if job.damage), key=lambda j: j.folder.name),
            )

    def trend(self) -> bytes:
        wanted, id = _filter(), request.args.get("row", "")
        with self._lab.jobs() as jobs:
            columns = [column for column in grid.columns(jobs, wanted) if id in column.visit.cells]
            if not columns or not wanted.part:
                abort(404, "No night has this row of this part.")
            heading = columns[-1].visit.headings[id]
            plots = trend.plots(id, heading, columns)
            return self._render(
                "trend", jobs, wanted=wanted, id=id, heading=heading, columns=columns[::-1], plots=plots
            )

    def report(self, id: str) -> Response:
        job = self._job(id)
        if job.folder.problem:
            abort(422, f"This run is damaged: {job.folder.problem}.")
        return files.report(job.folder)

    def listing(self, id: str) -> bytes:
        job = self._job(id)
        found = files.listing(job.folder)
        with self._lab.jobs() as jobs:
            return self._render("files", jobs, job=job, files=found)

    def file(self, id: str, name: str) -> Response:
        return files.download(self._job(id).folder, name)

    def stop(self, id: str) -> AnyResponse:
        job = self._job(id)
        if job.live is None:
            abort(409, "This run is not running.")
        try:
            mailbox.request_stop(job.folder.path)
        except OSError as error:
            abort(500, f"The run was NOT stopped: the page cannot write into its folder ({error.strerror}).")
        return redirect(url_for("now"), 303)

    def answer(self, id: str, prompt: str) -> AnyResponse:
        try:
            # Two people may answer at once, and one of them must hear that it was too late.
            with self._lab.jobs():
                self._posted(id, prompt).answer(request.form.get("answer", ""))
        except InputError as error:
            abort(400, f"The answer was not taken: {error}.")
        except OSError as error:
            abort(500, f"The answer was not taken: the page cannot write into the folder ({error.strerror}).")
        return redirect(url_for("now"), 303)

    def picture(self, id: str, prompt: str) -> Response:
        return files.picture(self._posted(id, prompt).prompt.picture)

    def _job(self, id: str) -> Job:
        with self._lab.jobs() as jobs:
            return jobs.get(id) or abort(404, "There is no such run.")

    def _posted(self, id: str, prompt: str) -> mailbox.Posted:
        found = [posted for posted in self._job(id).prompts if posted.id == prompt]
        return (
            found[0]
            if found
            else abort(409, "This prompt no longer waits: it was answered, or its run is over.")
        )

    def _render(self, view: str, jobs: dict[str, Job], **values: Any) -> bytes:
        prompts = [(job, posted) for job in jobs.values() for posted in job.prompts]
        page = render_template(
            f"{view}.html.j2", view=view, root=self._lab.root.name, prompts=prompts, **values
        )
        # A journal may hold halves of characters.
        return page.encode(errors="replace")


def _filter() -> grid.Filter:
    part, unit, rack = (request.args.get(name, "") for name in grid.Filter._fields)
    return grid.Filter(part.lower(), unit, rack)


def _guards_report(folder: Folder) -> list[str]:
    transcript = file_within(folder.path, "transcript.log")
    return guard_lines(transcript) if transcript else []


def _asset(kind: str) -> Response:
    own = package_files(__package__).joinpath(f"static/page.{kind}").read_text(encoding="utf-8")
    if kind == "css":
        return Response(charts.style() + own, mimetype="text/css")
    return Response(charts.script() + own, mimetype="text/javascript")


def _refusal(error: HTTPException) -> Response:
    text = (error.description or error.name).encode(errors="replace")
    return Response(text, error.code, mimetype="text/plain")


def _roughly(seconds: float) -> str:
    if seconds < 55:
        return f"{max(5, 5 * round(seconds / 5))} s"
    minutes = round(seconds / 60)
    if minutes < 48 * 60:
        return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes // 1440} days"
