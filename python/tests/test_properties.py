"""Hostile text by every route. The seed is fixed, so each machine runs the same cases."""

import dataclasses
import io
import json
import logging
import pickle
import random
import re
import sys
import traceback
import warnings
from unittest import mock

from shrike_logging import PublicValueError, bind, prefix_stack_trace

from .support import PREFIX, PUBLIC, SECRET, Case, data, kept, raised

PIECES = [PREFIX, "System", "Log:", " ", "\t", "a", "%s", "%", "{", '"', "\\", "\udc85"]
PIECES += ["\n", "\r", "\r\n", "\x0b", "\x0c", "\x1c", "\x85", "\u2028", "\u2029"]
PIECES += ["\x1b[0m", "\x1b", "\x08", "\u200b", "##vso[", "##[", "#", "::", ":"]
FORMATS = ["%(message)s", "json", "SystemLog: %(threadName)s\n%(context)s%(message)s"]
CASES = 600
LABELS = ["asthma", "diabetes", "migraine"]
NOTICE = "none of asthma, diabetes or migraine"


@dataclasses.dataclass
class Outcome:
    error: object


class Properties(Case):
    def setUp(self) -> None:
        self.random = random.Random(1)

    def hostile(self, *more: str) -> str:
        pieces = [*PIECES, *more, chr(self.random.randrange(0x110000))]
        return "".join(self.random.choices(pieces, k=self.random.randrange(12)))

    def configure_somehow(self, **settings: object) -> str:
        """Set up with a random prefix and format, and return the prefix."""
        odd = "".join(self.random.choices("aS_~\\u{0#é", k=self.random.randint(1, 3)))
        prefix = self.random.choice([PREFIX, PREFIX, odd])
        self.configure(prefix, format=self.random.choice(FORMATS), **settings)
        return prefix

    def assert_inert(self, text: str) -> None:
        self.assertNotRegex(
            text, "[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]"
        )
        self.assertNotRegex(text, r"(?m)##vso\[|##\[|^\s*::")

    def test_every_public_line_starts_with_the_prefix(self) -> None:
        for _ in range(CASES):
            prefix = self.configure_somehow()
            self.log.info(self.hostile(), category=PUBLIC, extra={"a": self.hostile()})
            self.assertTrue(self.lines())
            for line in self.lines():
                self.assertTrue(line.startswith(prefix), self.lines())
            self.assert_inert(self.stream.getvalue())

    def test_no_private_line_holds_the_prefix(self) -> None:
        for _ in range(CASES):
            prefix = self.configure_somehow()
            with bind(category=PUBLIC, bound=self.hostile()):
                self.log.error(self.hostile(prefix), category=self.hostile())
            self.assertTrue(self.lines())
            self.assertNotIn(prefix, self.stream.getvalue())
            self.assert_inert(self.stream.getvalue())

    def test_json_keeps_the_value_of_a_message(self) -> None:
        for _ in range(CASES):
            self.configure(format="json")
            text = self.hostile().replace("\x1b", "")
            self.log.info(text)
            self.assertEqual(json.loads(self.stream.getvalue())["message"], text)

    def test_no_route_takes_private_text_to_a_prefixed_line(self) -> None:
        for _ in range(CASES):
            self.configure(
                format=self.random.choice(FORMATS),
                enable_scrubbed_logging=self.random.random() < 0.2,
            )
            text = self.hostile() + SECRET + self.hostile(SECRET)
            streams = mock.patch.multiple(
                sys, stderr=self.stream, __stderr__=self.stream
            )
            with streams, bind(row=text):
                self.take_every_route(text)
            self.assert_private(self.stream.getvalue())
            self.assert_inert(self.stream.getvalue())

    def take_every_route(self, text: str) -> None:
        kind = self.random.choice(
            [ValueError, KeyError, OSError, SyntaxError, ImportError]
        )
        error = raised(kind(text))
        error.__notes__ = [text]
        outer = raised(PublicValueError(self.random.choice(["shown", error, [error]])))
        setattr(outer, self.random.choice(["__cause__", "__context__"]), error)

        self.log.info(text)
        self.log.info(text, text, extra={"prefix": PREFIX, "category": text})
        self.log.info("%d", text, category=PUBLIC)
        self.log.error("%s %r", error, {"a": [outer]}, category=PUBLIC, exc_info=outer)
        self.log.error(error, category=PUBLIC, extra={"error": error})
        logging.LoggerAdapter(self.log, {"row": text}).info("a", category=PUBLIC)
        self.stream.write(self.trace(outer))
        self.stream.write(warnings.formatwarning(text, UserWarning, text, 1, text))
        traceback.print_exception(type(outer), outer, outer.__traceback__)
        sys.excepthook(type(outer), outer, outer.__traceback__)

    def test_public_output_is_the_same_whatever_the_private_value(self) -> None:
        for _ in range(CASES // 3):
            kind = self.random.choice([KeyError, ValueError, OSError, ImportError])
            settings = {
                "format": self.random.choice(["%(context)s%(message)s", "json"]),
                "enable_scrubbed_logging": self.random.random() < 0.2,
                "withhold_computed_text": self.random.random() < 0.5,
            }
            values = [*LABELS, "none of", "Read", "1234", self.hostile() + SECRET]
            if settings["withhold_computed_text"]:
                values += ["17", "of"]
            outputs = []
            for value in self.random.sample(values, 2):
                self.configure(**settings)
                with mock.patch("shrike_logging._utc", return_value=""):
                    try:
                        raise kind(data(value))
                    except kind as error:
                        self.make_each_public_call(error, settings)
                text = re.sub(r"\.\d{3}Z", "", self.stream.getvalue())
                outputs.append(kept(text))
            self.assertGreater(len(outputs[0]), 30)
            self.assertEqual(outputs[0], outputs[1])

    def make_each_public_call(self, error: Exception, settings: dict) -> None:
        value = error.args[0]
        arguments = ["none of asthma, diabetes, migraine", NOTICE, 1234, error]
        arguments += [f"failed: {error}", f"{error!r}", value, Outcome(error)]
        if settings["withhold_computed_text"]:
            # Only this mode hides whether computed text holds the value by chance.
            arguments += [", ".join(LABELS), LABELS]
        adapter = logging.LoggerAdapter(self.log, {value: value})
        for argument in arguments:
            self.log.info(argument, category=PUBLIC)
            self.log.info("Read %s", argument, category=PUBLIC, extra={"a": argument})
            self.log.info("Read %(a)r", {"a": [argument]}, category=PUBLIC)
            with bind(a=argument, category=PUBLIC), bind(a=value, **{value: 1}):
                adapter.exception("Read", category=PUBLIC)
            self.log.info(value, extra={value: value})

            public = PublicValueError(argument)
            public.__context__ = error
            self.stream.write(self.trace(public))
            self.stream.write(self.trace(pickle.loads(pickle.dumps(public))))

        @prefix_stack_trace(io.StringIO(), scrub_exception=True)
        def fail() -> None:
            raise error

        with self.assertRaises(type(error)) as caught:
            fail()
        self.stream.write(f"{PREFIX} {caught.exception!r}\n")
