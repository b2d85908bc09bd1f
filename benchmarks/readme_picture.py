"""Draw docs/tubes.png, the tubes of the paper's pedestrian study, with the report's own code.

python benchmarks/readme_picture.py
"""

import tempfile
from dataclasses import replace
from pathlib import Path

from rcp_planner.reports.page import png
from rcp_planner.reports.tube_figures import tubes_from_above
from rcp_planner.study.batches import Job, run_job
from rcp_planner.study.loop import Study
from rcp_planner.study.record import Record, shown_episodes
from rcp_planner.study.results import DRAWN
from rcp_planner.worlds.protocols import EVALUATION

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "tubes.png"


def main() -> None:
    study = Study("pedestrian", {"rules": "explicit", "quantile": "hoeffding"})
    with tempfile.TemporaryDirectory() as folder:
        entries = study.run(Path(folder))["rules"]["explicit"]
    records = []
    for episode in shown_episodes(len(entries)):
        record = Record.from_dict(entries[episode])
        seed = study.settings.seed
        job = Job("pedestrian", {}, seed, episode, EVALUATION, record.radius, range(DRAWN))
        records.append(replace(record, sample=run_job(job)))
    PICTURE.write_bytes(png(tubes_from_above(records, study.scenario.filter.d_min), dpi=120))
    print(f"{PICTURE}: {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
