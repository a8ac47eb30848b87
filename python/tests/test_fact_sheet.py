"""Each leak and fault that was found in Python shrike 2.0.2, and the proposal's sample."""

import enum
import sys
import unittest
from unittest import mock

import shrike_logging
from shrike_logging import DataCategory

from .support import FORGED, PREFIX, PUBLIC, SCRUBBED, SECRET, Case, kept


class Leaks(Case):
    def test_1_a_private_message_with_a_break_and_then_the_prefix(self) -> None:
        self.log.info(FORGED)
        self.assertEqual(self.lines(), ["x", f"SystemLog_ {SECRET}"])

    def test_2_a_private_message_that_starts_with_the_prefix(self) -> None:
        self.configure(format="%(prefix)s%(message)s")
        self.log.info("%s %s", PREFIX, SECRET)
        self.assertEqual(self.lines(), [f"SystemLog_ {SECRET}"])

    def test_3_a_category_that_is_not_the_public_member(self) -> None:
        twin = enum.IntEnum("DataCategory", "PRIVATE PUBLIC")
        categories = [None, False, True, 2, "private", "public", "PUBLIC", DataCategory]
        categories += [twin.PUBLIC, mock.ANY, mock.Mock(spec=DataCategory), [PUBLIC]]
        for category in categories:
            self.log.info(SECRET, category=category)
        self.assertEqual(self.lines(), [SECRET] * len(categories))

    def test_4_the_notes_of_an_exception(self) -> None:
        for error in (ValueError("bad"), shrike_logging.PublicValueError("bad")):
            error.__notes__ = [SECRET]  # What `add_note` does, from Python 3.11.
            self.assertNotIn(SECRET, self.trace(error))

    def test_5_an_exception_with_its_own_str(self) -> None:
        class RowError(Exception):
            def __str__(self) -> str:
                return SECRET

        trace = self.trace(RowError())
        self.assertIn(f"RowError: {SCRUBBED}", trace)
        self.assertNotIn(SECRET, trace)

    def test_6_a_message_that_names_a_public_class(self) -> None:
        for name in ("PublicValueError", "publicvalueerror"):
            self.assertNotIn(SECRET, self.trace(ValueError(f"{name} {SECRET}")))

    def test_7_the_arguments_of_a_component_are_not_logged(self) -> None:
        self.assertFalse(hasattr(shrike_logging, "get_args_from_component_spec"))
        log = self.script("""
            sys.argv += ["--name", SECRET]
            enable_compliant_logging(level="DEBUG")
        """)
        self.assertEqual(log, "")


class Faults(Case):
    def test_every_line_of_a_public_message_has_the_prefix(self) -> None:
        self.log.info("a\nb", category=PUBLIC)
        self.assertEqual(self.lines(), ["SystemLog: a", "SystemLog: b"])

    def test_a_format_need_not_name_the_prefix(self) -> None:
        self.configure(format="%(levelname)s %(message)s")
        self.log.info("a", category=PUBLIC)
        self.assertEqual(self.lines(), ["SystemLog: INFO a"])

    def test_sys_exit_keeps_its_code(self) -> None:
        for code, status in [(0, 0), (None, 0), (3, 3)]:
            log = self.script(f"prefix_stack_trace()(sys.exit)({code})", exits=status)
            self.assertEqual(
                kept(log)[-1:], ["SystemLog: SystemExit: 3"] if code else []
            )

    def test_a_unicode_error_keeps_its_type_and_frames(self) -> None:
        trace = self.trace(UnicodeDecodeError("utf-8", SECRET.encode(), 0, 1, SECRET))
        self.assertIn("in trace", trace)
        self.assertTrue(trace.endswith(f"UnicodeDecodeError: {SCRUBBED}\n"), trace)

    @unittest.skipIf(sys.version_info < (3, 11), "needs exception groups")
    def test_a_group_keeps_its_type_frames_and_members(self) -> None:
        group = ExceptionGroup  # noqa: F821
        inner = group(
            SECRET, [KeyError(SECRET), shrike_logging.PublicValueError("shown")]
        )
        trace = self.trace(group(SECRET, [inner, OSError(SECRET)]))
        for text in (
            "in trace",
            "ExceptionGroup",
            "|   | KeyError",
            "shown",
            "| OSError",
        ):
            self.assertIn(text, trace)
        self.assertNotIn(SECRET, trace)

    def test_a_syntax_error_shows_neither_its_text_nor_its_file(self) -> None:
        trace = self.trace(SyntaxError(SECRET, (SECRET, 1, 1, SECRET)))
        self.assertIn(f"SyntaxError: {SCRUBBED}", trace)
        self.assertNotIn(SECRET, trace)

    def test_scrubbed_mode_takes_arguments(self) -> None:
        log = self.script("""
            enable_compliant_logging(enable_scrubbed_logging=True)
            logging.info("row %s", SECRET)
        """)
        self.assertEqual(log, "SystemLog: INFO:root:**Log message scrubbed**\n")

    def test_a_logger_made_before_the_set_up_works(self) -> None:
        log = self.script("""
            early = logging.getLogger("early")
            early.info("too soon")
            enable_compliant_logging()
            early.info("a")
            early.info("b", category=PUBLIC)
            logging.getLogger("library").info("c")
        """)
        self.assertEqual(log, "INFO:early:a\nSystemLog: INFO:early:b\nINFO:library:c\n")


class Proposal(Case):
    def test_the_sample_runs_with_only_its_imports_changed(self) -> None:
        sample = """
            import argparse
            import shrike_logging as logging
            from shrike_logging import DataCategory

            def main(logger):
                # HAS a prefix.
                logger.warning('safe message', category=DataCategory.ONLY_PUBLIC_DATA)
                # DOES NOT have a prefix.
                logger.warning('unsafe message')

            if __name__ == '__main__':
                parser = argparse.ArgumentParser()
                parser.add_argument('--prefix', default='SystemLog:')
                args = parser.parse_args()
                # logger will be an instance of a subclass of the logging.Logger class.
                logger = logging.getLogger(__name__, args.prefix)
                main(logger)
        """
        log = self.script(sample, prelude="")
        self.assertEqual(kept(log), ["SystemLog: WARNING:__main__:safe message"])
        self.assertEqual(log.splitlines()[1:], ["WARNING:__main__:unsafe message"])
