"""A name that stands for a stream is written to, and never replaced."""

import os
import subprocess
import sys

import numpy as np
import pytest

import nonstat_fast as nf

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/fd and /proc")
MODEL = nf.Model(4)


@pytest.fixture
def text(tmp_path):
    MODEL.save(tmp_path / "plain.json")
    return (tmp_path / "plain.json").read_text()


def test_a_report_to_an_appended_stdout_keeps_the_log(tmp_path):
    np.savetxt(tmp_path / "data.csv", np.random.default_rng(0).laplace(size=(300, 2)))
    log = tmp_path / "log.txt"
    log.write_text("earlier\n")
    command = [sys.executable, "-m", "nonstat_fast", "analyze", "data.csv", "--report"]
    with log.open("a") as stream:
        subprocess.run([*command, "/dev/stdout"], cwd=tmp_path, stdout=stream, check=True)
    before, _, after = log.read_text().partition("</html>")
    assert before.lower().startswith("earlier\n<!doctype") and "GG" in after


@pytest.mark.parametrize("mode", ["a", "w"])
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "link"])
def test_an_open_file_gets_the_text_in_its_turn(tmp_path, text, name, mode):
    with (tmp_path / "log").open(mode) as log:
        (tmp_path / "link").symlink_to(f"/dev/fd/{log.fileno()}")
        print("before", file=log, flush=True)
        MODEL.save(tmp_path / name.format(log.fileno()))
        print("after", file=log)
    assert (tmp_path / "log").read_text() == f"before\n{text}after\n"


def test_the_file_behind_stdout_is_not_replaced_under_its_own_name(tmp_path, text):
    code = "import nonstat_fast as nf; print('before'); nf.Model(4).save('log'); print('after')"
    with (tmp_path / "log").open("w") as log:
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, stdout=log, check=True)
    assert (tmp_path / "log").read_text() == f"before\n{text}after\n"


def test_a_pipe_is_written_to_and_never_waited_for(tmp_path, text):
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(OSError, match="start its reader first"):
        MODEL.save(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        MODEL.save(pipe)
        assert reader.read() == text and pipe.is_fifo()


def test_a_stream_that_is_open_for_reading_is_left_alone(tmp_path):
    (data := tmp_path / "data").write_text("precious")
    with data.open() as stream, pytest.raises(OSError, match="/dev/fd/"):
        MODEL.save(f"/dev/fd/{stream.fileno()}")
    assert data.read_text() == "precious"
