"""A scored company as tables and a chart."""

from django.db.models import QuerySet
from django.utils.html import format_html
from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.templatetags.figures import money
from clregister.common.types import JsonObject
from clregister.credit.company_accounts.ratios import RATIOS
from clregister.credit.models import Review
from clregister.credit.scorecards.scoring import ScoreLine, ScoreResult


def review_table(rows: QuerySet[Review], **first: tables.Text) -> tables.Table:
    return tables.table(
        rows.select_related("beneficiary", "scorecard").defer("result", "scorecard__factors", "scorecard__ratios"),
        _("No company has been scored yet."),
        **first,
        year_end=tables.Day(_("Accounts to"), linkify=lambda record: record.get_absolute_url()),
        scorecard=tables.Text(_("Scorecard")),
        status=tables.Tag(_("Status"), Review.State.choices),
        scorecard_grade=tables.Code(_("Scored")),
        proposed_grade=tables.Code(_("Proposed")),
        grade=tables.Code(_("Decided")),
        effective_date=tables.Day(_("In force from")),
        prepared_by=tables.Text(_("Analyst")),
    )


def _in_words(line: ScoreLine, better: bool) -> str | None:
    move = line["to_upgrade"] if better else line["to_downgrade"]
    if not move:
        return None
    if not line["ratio"]:
        return _("a score of %(score)d") % move
    ratio = RATIOS[line["ratio"]]
    if better:
        words = _("at least %s") if ratio.higher_is_better else _("at most %s")
    else:
        words = _("below %s") if ratio.higher_is_better else _("above %s")
    return words % ratio.show(move["value"])


def lines_table(result: ScoreResult) -> tables.Table:
    rows = [
        {
            **line,
            "shown": line["ratio"] and RATIOS[line["ratio"]].show(line["value"]),
            "up": _in_words(line, better=True),
            "down": _in_words(line, better=False),
        }
        for line in result["lines"]
    ]
    return tables.table(
        rows,
        name=tables.Text(_("Factor or ratio")),
        shown=tables.Figure(_("Value"), str, orderable=False),
        score=tables.Figure(_("Score"), score_mark, default=_("missing")),
        weight=tables.Chance(_("Weight"), 1),
        contribution=tables.Amount(_("Contribution"), 2, total=result["score"]),
        up=tables.Code(_("Value needed for a better grade"), orderable=False),
        down=tables.Code(_("Value that gives a worse grade"), orderable=False),
        comment=tables.Text(_("Why"), orderable=False),
    )


def score_mark(score: int) -> str:
    return format_html('<span class="score score-{0}">{0}</span>', score)


def pull_chart(result: ScoreResult) -> charts.Chart:
    """Each line's weight times its distance from the overall score. They add up to nil."""
    pulls = sorted(
        (line["weight"] * (line["score"] - result["score"]), line["name"]) for line in result["lines"] if line["score"]
    )
    most, name = pulls[-1]
    trace: JsonObject = {
        "type": "bar",
        "orientation": "h",
        "x": [pull for pull, _name in pulls],
        "y": [charts.label(name) for _pull, name in pulls],
        "marker": {"color": [charts.RISE if pull > 0 else charts.FALL for pull, _name in pulls]},
        "hovertemplate": "%{y}: %{x:+.2f}<extra></extra>",
    }
    return charts.Chart(
        _("%(name)s has the largest effect on the grade") % {"name": name}
        if most > 1e-9
        else _("Every factor and ratio has the same score"),
        _("How far each factor or ratio moves the score from %(score)s. A bar to the right makes it worse.")
        % {"score": money(result["score"])},
        [trace],
        {"height": 70 + 24 * len(pulls), "xaxis": {"showgrid": True}, "yaxis": {"type": "category", "showgrid": False}},
        tables.table(
            [{"name": name, "pull": pull} for pull, name in reversed(pulls)],
            name=tables.Text(_("Factor or ratio")),
            pull=tables.Amount(_("Effect on the score"), 3),
        ),
    )


def opinion_table(review: Review) -> tables.Table:
    return tables.table(
        review.opinions.all(),
        _("No other analyst has given a view."),
        member=tables.Code(_("Analyst")),
        grade=tables.Code(_("Grade")),
        comment=tables.Text(_("Comment")),
        given_at=tables.Day(_("When")),
    )
