import errno
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

from hrvem_cli.errors import InputError, RunError
from hrvem_cli.output import folder as folder_module
from hrvem_cli.output.folder import ResultsFolder, default_out

OLD = {"both.csv": "old", "old.csv": "old", "summary.json": "old"}
NEW = {"both.csv": "new", "new.csv": "new", "summary.json": "new"}
STEPS = 5  # summary away, old.csv away, both.csv in, new.csv in, summary in


def publish(out, tag, **options):
    summary = {"tag": tag}
    with ResultsFolder(out, **options) as folder:
        for name in ("both.csv", f"{tag}.csv"):
            folder.path(name).write_text(tag)
        folder.commit(summary)
    return summary


def contents(out):
    """Which run each entry is from. Litter makes this fail."""
    texts = {file.name: file.read_text() for file in out.iterdir()}
    return {name: json.loads(text)["tag"] if name == "summary.json" else text for name, text in texts.items()}


def before_replace(monkeypatch, step, action):
    replace, steps = os.replace, iter(range(1000))

    def intercepted(source, target):
        if next(steps) == step:
            action()
        replace(source, target)

    monkeypatch.setattr(os, "replace", intercepted)


def fill_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", "old")
    return tmp_path / "out"


def test_default_is_named_for_the_case():
    assert default_out("cases/beam.v2.toml") == Path("results/beam.v2")


def test_a_rerun_removes_our_stale_files_and_no_others(out):
    (out / "notes.csv").write_text("mine")
    assert publish(out, "new")["files"] == ["both.csv", "new.csv"]
    assert contents(out) == {**NEW, "notes.csv": "mine"}


def test_an_input_that_an_earlier_run_wrote_is_kept(out):
    publish(out, "new", keep=[out / "old.csv"])
    assert contents(out) == {**NEW, "old.csv": "old"}


def test_an_edited_summary_cannot_remove_files_elsewhere(out):
    other = out.parent / "other.csv"
    other.write_text("mine")
    (out / "summary.json").write_text(json.dumps({"files": ["../other.csv", str(other), 3]}))
    publish(out, "new")
    assert other.exists()


@pytest.mark.parametrize("error", [InputError("bad"), RunError("failed"), KeyboardInterrupt()])
def test_a_failed_run_changes_nothing(out, error):
    with pytest.raises(type(error)), ResultsFolder(out) as folder:
        folder.path("both.csv").write_text("new")
        raise error
    assert contents(out) == OLD


def test_bad_input_leaves_no_folder(tmp_path):
    with pytest.raises(InputError), ResultsFolder(tmp_path / "a/b"):
        raise InputError("bad")
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("below", ["", "deeper"])
def test_a_file_in_the_way_is_refused_on_entry(out, below):
    with pytest.raises(InputError, match="old.csv: is not a folder"):
        ResultsFolder(out / "old.csv" / below).__enter__()


def test_a_folder_that_cannot_be_written_is_refused_on_entry(out, monkeypatch):
    monkeypatch.setattr(Path, "mkdir", lambda *_, **__: fill_disk())
    with pytest.raises(RunError, match="out: cannot write the results: No space"):
        ResultsFolder(out).__enter__()


def test_a_folder_named_like_a_result_is_left_alone(out):
    (out / "new.csv").mkdir()
    with pytest.raises(RunError, match="new.csv"):
        publish(out, "new")
    (out / "new.csv").rmdir()
    assert contents(out) == OLD


@pytest.mark.parametrize("hard_links", [True, False])
@pytest.mark.parametrize("step", range(STEPS))
def test_a_swap_that_fails_is_undone(out, monkeypatch, step, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", fill_disk)
    before_replace(monkeypatch, step, fill_disk)
    with pytest.raises(RunError, match="No space"):
        publish(out, "new")
    assert contents(out) == OLD


@pytest.mark.parametrize("step", range(STEPS))
def test_a_signal_waits_for_the_swap(out, monkeypatch, step):
    before_replace(monkeypatch, step, lambda: signal.raise_signal(signal.SIGTERM))
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            publish(out, "new")
    finally:
        signal.signal(signal.SIGTERM, handler)
    assert contents(out) == NEW


@pytest.mark.parametrize("step", range(STEPS))
def test_a_kill_during_the_swap_shows_and_the_next_run_cleans_up(out, monkeypatch, step):
    program = f"""
import os
from hrvem_cli.output.folder import ResultsFolder
replace, steps = os.replace, iter(range(1000))
os.replace = lambda *paths: os._exit(9) if next(steps) == {step} else replace(*paths)
with ResultsFolder({str(out)!r}) as folder:
    for name in ("both.csv", "killed.csv"):
        folder.path(name).write_text("killed")
    folder.commit({{}})
"""
    assert subprocess.call([sys.executable, "-c", program], cwd=Path(__file__).parents[2]) == 9
    assert (out / "summary.json").exists() == (step == 0)
    monkeypatch.setattr(folder_module, "_LOCK_PATIENCE_SECONDS", 0.0)
    publish(out, "new")
    assert contents(out) == NEW


def test_the_later_of_two_jobs_in_one_folder_wins_whole_and_warns(out):
    summary = {"tag": "slow"}
    with ResultsFolder(out) as slow:
        slow.path("slow.csv").write_text("slow")
        assert "warnings" not in publish(out, "new")
        slow.commit(summary)
    assert contents(out) == {"slow.csv": "slow", "summary.json": "slow"}
    assert "its own --out" in summary["warnings"][0]


def test_a_job_waits_for_the_lock_of_another(out):
    (out / ".hrvem-lock").mkdir()
    with ThreadPoolExecutor() as pool:
        job = pool.submit(publish, out, "new")
        assert wait([job], timeout=0.2).not_done
        assert (out / "both.csv").read_text() == "old"
        (out / ".hrvem-lock").rmdir()
        job.result()
    assert contents(out) == NEW


def test_racing_processes_never_mix(tmp_path):
    program = """
import sys
from hrvem_cli.output.folder import ResultsFolder
out, tag = sys.argv[1:]
for _ in range(20):
    with ResultsFolder(out) as folder:
        for name in ("both.csv", tag + ".csv"):
            folder.path(name).write_text(tag)
        folder.commit({"tag": tag})
"""
    out = tmp_path / "a/b"
    root = Path(__file__).parents[2]
    jobs = [subprocess.Popen([sys.executable, "-c", program, out, tag], cwd=root) for tag in "wxyz"]
    assert [job.wait() for job in jobs] == [0] * 4
    tag = contents(out)["summary.json"]
    assert contents(out) == {"both.csv": tag, f"{tag}.csv": tag, "summary.json": tag}
