import itertools
import json

import pytest
from markets import closes

from nonstat_fast._cli.main import main


@pytest.fixture
def prices():
    return closes()


@pytest.fixture
def saved(tmp_path):
    """Write a frame or text, and give its path."""
    numbers = itertools.count()

    def saved(content, name=None, **options):
        path = tmp_path / (name or f"table{next(numbers)}.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        text = content if isinstance(content, str) else content.to_csv(**options)
        path.write_text(text, encoding="utf-8")
        return path

    return saved


@pytest.fixture
def command(capsys):
    """The JSON record of the command, or its one line of error."""

    def command(*arguments):
        status = main(["analyze", *map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        if status:
            assert len(err.splitlines()) == 1
            return err.strip()
        record = json.loads(out)
        assert all(f"note: {note}\n" in err for note in record["notes"])
        return record

    return command
