"""One connection to the server that the PG* variables name, through a psql process."""

import os
import subprocess
from dataclasses import dataclass

END = "=end="
SUCCESS = "00000"
QUERY_CANCELED = "57014"


class QueryError(Exception):
    pass


class QueryCanceled(QueryError):
    pass


@dataclass(frozen=True)
class Reply:
    text: str
    milliseconds: float


class Psql:
    def __init__(self) -> None:
        # The C locale keeps "Time:" in English.
        self.process = subprocess.Popen(
            ["psql", "--no-psqlrc", "--quiet", "--no-align", "--tuples-only"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            env=os.environ | {"LC_ALL": "C", "PGCLIENTENCODING": "UTF8"},
        )
        self.run("SET client_min_messages = warning")

    def run(self, statement: str) -> Reply:
        """Run one statement, and return its rows and the time that psql measured."""
        assert self.process.stdin and self.process.stdout
        lines: list[str] = []

        print(f"\\timing on\n{statement};\n\\echo {END} :SQLSTATE", file=self.process.stdin)
        self.process.stdin.flush()
        while not (line := self.process.stdout.readline()).startswith(END):
            if not line:
                raise QueryError("".join(lines).strip() or "psql has ended")
            lines.append(line)

        sqlstate = line.split()[1]
        text = "".join(lines[:-1]).strip()
        if sqlstate != SUCCESS:
            error = QueryCanceled if sqlstate == QUERY_CANCELED else QueryError
            raise error(f"{text}\nin: {statement}")
        return Reply(text, float(lines[-1].split()[1]))

    def set(self, **settings: object) -> None:
        for name, value in settings.items():
            self.run(f"SET {name} = '{value}'")

    def close(self) -> None:
        self.process.communicate()
