"""Records and reads run files, and evaluates, exports and reports any log."""

from heatbench.runs.export import export_log
from heatbench.runs.model import (
    FREE_COOLING,
    Attachment,
    Chunk,
    Command,
    Ending,
    Event,
    Header,
    Log,
    Outcome,
    Role,
    Series,
    Source,
    ZoneBand,
)
from heatbench.runs.recorder import FLUSH_INTERVAL_S, Recorder, Row
from heatbench.runs.report import ABNORMAL_EVENTS, add_events, is_listed, marks_of, write_report
from heatbench.runs.run_file import Run, stored_model
from heatbench.runs.specimen_view import PlacedSensor, add_specimen, add_temperatures, draw_shell
from heatbench.runs.summary import (
    ColumnSummary,
    outcome_text,
    programme_reached,
    run_facts,
    run_summary,
    summarise_columns,
    zone_table,
)
from heatbench.runs.table_log import TableLog, import_table, open_log
from heatbench.runs.tracking import ZoneTracker, judge_zones, ran_to_its_end
from heatbench.runs.trend import read_trend
from heatbench.runs.writer import append_event, note_interruption
from heatbench.runs.zone_result import MEAN_WINDOW_S, Verdict, ZoneResult, verdict_text

add_afterword = append_event  # its name in 0.1

__all__ = [
    "ABNORMAL_EVENTS",
    "FLUSH_INTERVAL_S",
    "FREE_COOLING",
    "MEAN_WINDOW_S",
    "Attachment",
    "Chunk",
    "ColumnSummary",
    "Command",
    "Ending",
    "Event",
    "Header",
    "Log",
    "Outcome",
    "PlacedSensor",
    "Recorder",
    "Role",
    "Row",
    "Run",
    "Series",
    "Source",
    "TableLog",
    "Verdict",
    "ZoneBand",
    "ZoneResult",
    "ZoneTracker",
    "add_afterword",
    "add_events",
    "add_specimen",
    "add_temperatures",
    "append_event",
    "draw_shell",
    "export_log",
    "import_table",
    "is_listed",
    "judge_zones",
    "marks_of",
    "note_interruption",
    "open_log",
    "outcome_text",
    "programme_reached",
    "ran_to_its_end",
    "read_trend",
    "run_facts",
    "run_summary",
    "stored_model",
    "summarise_columns",
    "verdict_text",
    "write_report",
    "zone_table",
]
