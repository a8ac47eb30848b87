"""Holds this logger to the lines in vectors.json, as src/logging/vectors.rs does."""

import json
import re
from pathlib import Path
from unittest import mock

import shrike_logging
from shrike_logging import DataCategory, bind

from .support import PREFIX, PUBLIC, Case

TIMESTAMP = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"


class Vectors(Case):
    def test_each_vector_gives_its_lines(self) -> None:
        vectors = json.loads(Path(__file__).with_name("vectors.json").read_bytes())
        self.assertTrue(vectors)
        with mock.patch.object(shrike_logging._state, "run_id", "42"):
            for vector in vectors:
                with self.subTest(vector["name"]):
                    self.check(vector)

    def check(self, vector: dict) -> None:
        if vector["lines"] is None:
            with self.assertRaisesRegex(ValueError, "prefix"):
                self.configure(vector["prefix"])
            return
        self.configure(
            vector.get("prefix", PREFIX),
            format=vector.get("format", "%(message)s"),
            enable_scrubbed_logging=vector.get("scrub", False),
            scrub_message="A private message was withheld",
        )
        category = PUBLIC if vector.get("public") else DataCategory.PRIVATE
        outer = bind(category=PUBLIC, **vector.get("public_context", {}))
        inner = bind(**vector.get("private_context", {}))
        with outer, inner:
            self.log.warning(
                vector["message"], category=category, extra=vector.get("fields")
            )
        text = re.sub(TIMESTAMP, "TIME", self.stream.getvalue())
        self.assertEqual(text, "\n".join(vector["lines"]) + "\n")
