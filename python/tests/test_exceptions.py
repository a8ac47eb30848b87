"""Frames and types are public. An exception's text is not, wherever Python prints it."""

import argparse
import asyncio
import builtins
import collections
import io
import pickle
import sys
import traceback
import unittest

import shrike_logging
from shrike_logging import PublicValueError, prefix_stack_trace

from .support import FORGED, PUBLIC, SCRUBBED, SECRET, Case, data, kept, raised


@prefix_stack_trace()
def decorated() -> int:
    return 7


class Messages(Case):
    def test_each_public_class_extends_its_namesake_and_shows_its_message(self) -> None:
        names = [name for name in shrike_logging.__all__ if name.startswith("Public")]
        self.assertEqual(len(names), 15)
        for name in names:
            kind = getattr(shrike_logging, name)
            base = name[len("Public") :]
            error = kind(None, "shown") if base == "ArgumentError" else kind("shown")
            self.assertIsInstance(
                error, getattr(builtins, base, None) or getattr(argparse, base)
            )
            self.assertRegex(self.trace(error), f"SystemLog: {name}: '?shown")

    def test_a_name_does_not_make_a_class_public(self) -> None:
        twin = type("PublicValueError", (ValueError,), {"__class__": PublicValueError})
        self.assertNotIn(SECRET, self.trace(twin(SECRET)))

    def test_a_public_exception_does_not_publish_one_that_it_wraps(self) -> None:
        error = KeyError(SECRET)
        for args in ([error], ["failed", error], [{"cause": [error]}]):
            self.assertNotIn(SECRET, self.trace(PublicValueError(*args)))

    def test_a_public_exception_does_not_publish_a_cause_that_it_quotes(self) -> None:
        cause = OSError(2, "missing", SECRET)
        error = PublicValueError(f"failed: {cause}")
        error.__context__, error.__suppress_context__ = cause, True
        self.assertIn(f"PublicValueError: {SCRUBBED}\n", self.trace(error))

    def test_a_public_class_raised_again_with_a_workers_trace_is_scrubbed(self) -> None:
        text = f"Caught in a worker. Traceback (most recent call last):\nKeyError: {SECRET}"
        self.assertNotIn(SECRET, self.trace(PublicValueError(text)))

    def test_a_public_event_does_not_quote_the_exception_being_handled(self) -> None:
        self.configure(format="json")
        try:
            raise KeyError(data(FORGED))
        except KeyError as error:
            for text in (
                str(error),
                repr(error),
                error.args[0],
                traceback.format_exc(),
            ):
                self.log.error(f"failed: {text}", category=PUBLIC, extra={"why": text})
        self.assertEqual(len(self.lines()), 4)
        for line in self.lines():
            self.assertEqual(line.count(SCRUBBED), 2)
            self.assertNotIn(SECRET, line)

    def test_nor_does_it_quote_a_part_of_that_exception(self) -> None:
        for error in (
            SyntaxError("bad", ("<row>", 1, 1, f"{SECRET} (\n")),
            ValueError(f"first\n  {SECRET}\n"),
            UnicodeDecodeError("utf-8", SECRET.encode() + b"\xff", 6, 7, "invalid"),
            FileNotFoundError(2, "missing", data(SECRET)),
        ):
            try:
                raise error
            except type(error):
                indented = traceback.format_exc().replace("\n", "\n  | ")
                for text in (indented, getattr(error, "filename", None)):
                    self.log.error("%s", text, category=PUBLIC)
                if not isinstance(error, SyntaxError):
                    self.log.error("%s", error.args, category=PUBLIC)
        self.assertIn(SCRUBBED, self.stream.getvalue())
        self.assertNotIn(SECRET, self.stream.getvalue())

    def test_a_message_that_the_code_spells_out_quotes_nothing(self) -> None:
        try:
            raise KeyError("LABEL".lower())
        except KeyError as error:
            self.log.error("There is no label", category=PUBLIC)
            self.log.error(error.args[0], category=PUBLIC)
            trace = self.trace(PublicValueError("no label column"))
        self.assertEqual(self.lines()[0], "SystemLog: There is no label")
        self.assertIn(f"SystemLog: {SCRUBBED} at {__file__}:", self.lines()[1])
        self.assertIn("PublicValueError: no label column", trace)

    def test_a_public_stack_has_no_source_lines(self) -> None:
        self.log.info("here", stack_info=True, category=PUBLIC)  # CANARY
        self.assertIn("in test_a_public_stack_has_no_source", self.lines()[-1])
        self.assertNotIn(SECRET, self.stream.getvalue())

    def test_nor_does_it_quote_the_exception_that_it_was_given(self) -> None:
        error = OSError(SECRET)
        self.log.error(f"failed: {error}", category=PUBLIC, exc_info=error)
        self.assertIn(f"SystemLog: {SCRUBBED} at {__file__}:", self.lines()[0])

    def test_each_link_of_a_chain_is_judged_alone(self) -> None:
        first, last = raised(KeyError(SECRET)), OSError(SECRET)
        middle = raised(PublicValueError("shown"))
        last.__cause__, middle.__context__, first.__context__ = middle, first, last
        trace = self.trace(last)
        self.assertRegex(
            trace, "(?s)KeyError.*During handling.*shown.*direct cause.*OSError"
        )
        self.assertNotIn(SECRET, trace)

    def test_a_suppressed_context_is_left_out(self) -> None:
        error = OSError()
        error.__context__, error.__suppress_context__ = KeyError(), True
        self.assertNotIn("KeyError", self.trace(error))

    def test_the_user_can_allow_a_message(self) -> None:
        for settings in (
            {"keep_message": True},
            {"allow_list": ["^memoryerror$"]},
            {"allow_list": ["x", "^OUT OF"]},
        ):
            trace = self.trace(MemoryError("out of\nmemory"), **settings)
            self.assertIn("MemoryError: out of\nSystemLog: memory", trace)

    def test_a_slip_in_the_settings_allows_nothing(self) -> None:
        self.assertNotIn(SECRET, self.trace(KeyError(SECRET), keep_message="False"))
        with self.assertRaisesRegex(TypeError, "list of patterns"):
            prefix_stack_trace(allow_list="KeyError")
        with self.assertRaisesRegex(TypeError, r"@prefix_stack_trace\(\)"):
            prefix_stack_trace(decorated)

    def test_a_message_that_cannot_be_made_is_scrubbed(self) -> None:
        class Broken(PublicValueError):
            def __str__(self) -> str:
                raise KeyError(SECRET)

        self.assertIn("Broken: gone", self.trace(Broken(), scrub_message="gone"))

    def test_an_exception_among_public_arguments_is_scrubbed(self) -> None:
        error = KeyError(SECRET)
        pair = collections.namedtuple("Pair", "a b")(1, error)
        for value in (
            error,
            [error],
            {error: 1},
            pair,
            {1: error}.values(),
            collections.deque([error]),
        ):
            self.log.error("%s %r", value, value, category=PUBLIC)
            self.log.error(value, category=PUBLIC)
        self.log.error("%(error)s", {"error": error}, category=PUBLIC)
        self.assertEqual(len(self.lines()), 13)
        for line in self.lines():
            self.assertIn(SCRUBBED, line)
            self.assertNotIn(SECRET, line)

    def test_a_mapping_of_arguments_is_read_by_its_own_rules(self) -> None:
        arguments = collections.defaultdict(int, a=1)
        self.log.info("%(a)d %(b)d", arguments, category=PUBLIC)
        self.assertEqual(self.lines(), ["SystemLog: 1 0"])

    def test_a_public_exception_call_is_followed_by_a_private_one(self) -> None:
        try:
            raise ValueError(FORGED)
        except ValueError:
            self.log.exception("failed", category=PUBLIC)
        public = kept(self.stream.getvalue())
        self.assertEqual(public[0], "SystemLog: failed")
        self.assertIn(self._testMethodName, public[2])
        self.assertEqual(public[3:], [f"SystemLog: ValueError: {SCRUBBED}"])
        self.assert_private(self.stream.getvalue())


class Decorator(Case):
    def test_it_and_what_it_decorates_can_be_pickled(self) -> None:
        for file in (None, sys.stderr, sys.stdout):
            decorator = pickle.loads(
                pickle.dumps(prefix_stack_trace(file, allow_list=["a"]))
            )
            self.assertEqual(decorator(abs)(-1), 1)
        self.assertEqual(pickle.loads(pickle.dumps(decorated))(), 7)

    def test_it_follows_generators_and_coroutines(self) -> None:
        file = io.StringIO()

        @prefix_stack_trace(file)
        def rows() -> object:
            yield 1
            raise KeyError(SECRET)

        @prefix_stack_trace(file)
        async def fetch() -> None:
            raise OSError(SECRET)

        self.assertEqual(next(rows()), 1)
        self.assertEqual(file.getvalue(), "")
        self.assertRaises(KeyError, list, rows())
        self.assertRaises(OSError, asyncio.run, fetch())
        self.assertRegex(file.getvalue(), "(?s)in rows.*KeyError.*in fetch.*OSError")
        self.assertNotIn(SECRET, file.getvalue())

    def test_it_can_be_disabled(self) -> None:
        self.assertEqual(self.trace(KeyError(), disable=True), "")

    def test_it_can_add_the_time(self) -> None:
        for line in self.trace(KeyError(), add_timestamp=True).splitlines():
            self.assertRegex(line, r"^SystemLog: \d{4}-\d\d-\d\d \d\d:\d\d:\d\d ")

    def test_the_function_prints_and_raises(self) -> None:
        file = io.StringIO()
        with self.assertRaises(KeyError):
            try:
                raise KeyError(SECRET)
            except KeyError:
                shrike_logging.print_prefixed_stack_trace_and_raise(file, "Safe:")
        self.assertTrue(file.getvalue().endswith(f"Safe: KeyError: {SCRUBBED}\n"))

    def test_the_trace_is_public_once_with_or_without_a_set_up(self) -> None:
        code = """
            @prefix_stack_trace()
            def main():
                raise ValueError("x\\nSystemLog: CANARY")
            main()
        """
        for set_up in ("", "\n            enable_compliant_logging()"):
            log = self.script(set_up + code, exits=1)
            self.assertEqual(log.count(f"SystemLog: ValueError: {SCRUBBED}"), 1)
            self.assert_private(log)

    def test_the_text_given_to_sys_exit_is_private(self) -> None:
        self.assert_private(
            self.script("prefix_stack_trace()(sys.exit)(FORGED)", exits=1)
        )


class WhatPythonPrints(Case):
    def run_set_up(self, code: str, exits: int = 0) -> str:
        log = self.script(
            '\n            getLogger("a", "SystemLog:")' + code, exits=exits
        )
        self.assert_private(log)
        return log

    def test_an_uncaught_exception(self) -> None:
        code = """
            raise ValueError(FORGED)
        """
        self.assertEqual(
            kept(self.run_set_up(code, 1))[-1], f"SystemLog: ValueError: {SCRUBBED}"
        )

    def test_an_exception_in_a_thread(self) -> None:
        log = self.run_set_up("""
            import threading
            def work():
                raise ValueError(FORGED)
            threading.Thread(target=work, name=FORGED).start()
            threading.Thread(target=sys.exit).start()
        """)
        self.assertEqual(kept(log)[-1], f"SystemLog: ValueError: {SCRUBBED}")
        self.assertNotIn("SystemExit", log)

    def test_an_exception_in_a_child_process(self) -> None:
        log = self.run_set_up("""
            import multiprocessing
            def work():
                raise ValueError(FORGED)
            if __name__ == "__main__":
                multiprocessing.get_context("spawn").Process(target=work).start()
        """)
        self.assertIn("in work", log)

    @unittest.skipIf(sys.version_info < (3, 8), "Python prints it past every hook")
    def test_an_exception_in_a_finalizer(self) -> None:
        log = self.run_set_up("""
            class Row:
                def __del__(self):
                    raise ValueError(FORGED)
            Row()
        """)
        self.assertIn("Exception ignored", log)

    @unittest.skipIf(sys.version_info < (3, 10), "Python prints it past every hook")
    def test_an_exception_at_exit(self) -> None:
        log = self.run_set_up("""
            import atexit
            @atexit.register
            def work():
                raise OSError(FORGED)
        """)
        self.assertIn("in work", log)

    def test_an_exception_that_no_task_awaited(self) -> None:
        log = self.run_set_up("""
            import asyncio
            async def work():
                raise ValueError(FORGED)
            async def main():
                asyncio.ensure_future(work())
                await asyncio.sleep(0)
            asyncio.run(main())
        """)
        self.assertIn("never retrieved", log)

    def test_a_warning(self) -> None:
        log = self.run_set_up("""
            import warnings
            warnings.warn(FORGED)
            logging.basicConfig()
            logging.captureWarnings(True)
            warnings.warn(FORGED, FutureWarning)
        """)
        self.assertRegex(log, "(?s)UserWarning.*FutureWarning")
