"""Hostile text by every route. The seed is fixed, so each machine runs the same cases."""

import contextlib
import json
import logging
import random
import sys
import traceback
import warnings

from shrike_logging import PublicValueError, bind

from .support import PREFIX, PUBLIC, SECRET, Case, raised

PIECES = [PREFIX, "System", "Log:", " ", "\t", "a", "%s", "%", "{", '"', "\\", "\udc85"]
PIECES += ["\n", "\r", "\r\n", "\x0b", "\x0c", "\x1c", "\x85", "\u2028", "\u2029"]
PIECES += ["\x1b[0m", "\x1b", "\x08", "\u200b", "##vso[", "##[", "#", "::", ":"]
FORMATS = ["%(message)s", "json", "SystemLog: %(threadName)s\n%(context)s%(message)s"]
CASES = 600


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
            with contextlib.redirect_stderr(self.stream), bind(row=text):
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
