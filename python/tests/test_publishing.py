"""What a public call shows of its arguments, and what leaves the decorator."""

import argparse
import collections
import concurrent.futures
import decimal
import io
import json
import logging
import pathlib
import pickle
import subprocess
import threading
import traceback
import tracemalloc

import shrike_logging
from shrike_logging import PublicKeyError, PublicValueError, bind, prefix_stack_trace

from .support import PREFIX, PUBLIC, SCRUBBED, SECRET, Case, data, raised

NOTICE = "not diabetes"


class Arguments(Case):
    def test_fixed_text_is_never_edited(self) -> None:
        try:
            raise KeyError(data("diabetes"))
        except KeyError:
            self.log.info("none of asthma, diabetes, migraine", category=PUBLIC)
            self.log.info("%d with diabetes", 3, category=PUBLIC)
            self.log.info(NOTICE, category=PUBLIC)
            for label in ("asthma", "diabetes"):
                self.log.info("%s", label, category=PUBLIC)
            self.assertIn("'no diabetes'", self.trace(PublicKeyError("no diabetes")))
        expected = ["none of asthma, diabetes, migraine", "3 with diabetes", NOTICE]
        expected += ["asthma", "diabetes"]
        self.assertEqual(self.lines(), [f"{PREFIX} {it}" for it in expected])

    def test_an_argument_that_quotes_the_exception_is_withheld_whole(self) -> None:
        self.configure(format="%(context)s %(message)s")
        try:
            raise FileNotFoundError(2, "missing", data(SECRET))
        except OSError as error:
            path = pathlib.Path("in", error.filename)
            with bind(why=f"a {error} b", category=PUBLIC):
                self.log.info("%s, %s, %s", f"a {error} b", path, 3, category=PUBLIC)
        self.assertEqual(
            self.lines(), [f"{PREFIX} why={SCRUBBED} {SCRUBBED}, {SCRUBBED}, 3"]
        )

    def test_a_container_is_withheld_whole_and_shows_no_gap(self) -> None:
        labels = data("asthma diabetes migraine").split()
        try:
            raise KeyError(data("diabetes"))
        except KeyError:
            self.log.info("%s", labels, category=PUBLIC)
            self.log.info("%s", dict.fromkeys(labels), category=PUBLIC)
            self.log.info("%(a)s %(b)d", {"a": labels, "b": 1}, category=PUBLIC)
        whole = f"{PREFIX} {SCRUBBED}"
        self.assertEqual(self.lines(), [whole, whole, f"{whole} 1"])

    def test_other_computed_text_is_withheld_only_on_request(self) -> None:
        for withhold, shown in [(False, "shard 3"), (True, SCRUBBED)]:
            self.configure(withhold_computed_text=withhold)
            shrike_logging.enable_compliant_logging(force=False)
            self.log.info("%s", data("shard 3"), category=PUBLIC)
            try:
                raise KeyError(SECRET)
            except KeyError:
                half = decimal.Decimal("0.5")
                self.log.info("%s %.1f", data("shard 3"), half, category=PUBLIC)
                trace = self.trace(PublicValueError(data("shard 3")))
            self.assertEqual(
                self.lines(), [f"{PREFIX} shard 3", f"{PREFIX} {shown} 0.5"]
            )
            self.assertIn(f"PublicValueError: {shown}", trace)

    def test_the_bytes_of_an_exception_are_not_read(self) -> None:
        blob = b"\xff" * 5_000_000
        for error, shown in [
            (UnicodeDecodeError("utf-8", blob, 0, 1, "invalid"), "shard 3"),
            (ValueError(blob), SCRUBBED),
        ]:
            tracemalloc.start()
            try:
                raise error
            except ValueError:
                self.log.info("%s", data("shard 3"), category=PUBLIC)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            self.assertLess(peak, 500_000)
            self.assertEqual(self.lines()[-1], f"{PREFIX} {shown}")

    def test_an_object_that_holds_an_exception_is_withheld(self) -> None:
        class Slots:
            __slots__ = ("error",)

            def __repr__(self) -> str:
                return repr(self.error)

        error, slots = KeyError(SECRET), Slots()
        slots.error = error
        for value in (
            slots,
            argparse.Namespace(results=[{"error": error}]),
            collections.OrderedDict(error=error),
            subprocess.CompletedProcess([error], 1),
            argparse.Namespace(too_many_to_search=[[] for _ in range(100_001)]),
        ):
            self.log.info("%s%s", "", value, category=PUBLIC)
        self.assertEqual(self.lines(), [f"{PREFIX} {SCRUBBED}"] * 5)

    def test_other_objects_show_as_usual(self) -> None:
        values = (pathlib.PurePosixPath("a/b"), argparse.Namespace(a=[1]), {2: {3}})
        self.log.info("%s %s %r", *values, category=PUBLIC)
        self.assertEqual(self.lines(), [f"{PREFIX} a/b Namespace(a=[1]) {{2: {{3}}}}"])

    def test_a_container_of_another_class_is_not_opened(self) -> None:
        opened = []

        class Secrets(dict):
            def __iter__(self) -> object:
                opened.append(self)
                return super().__iter__()

            def items(self) -> object:
                opened.append(self)
                return super().items()

            def __repr__(self) -> str:
                return "***"

        self.configure(format="json")
        secrets = Secrets(key=SECRET)
        with bind(b=secrets, category=PUBLIC):
            self.log.info("%s", [secrets], extra={"a": secrets}, category=PUBLIC)
        event = json.loads(self.lines()[0][len(PREFIX) :])
        self.assertEqual(
            [event[it] for it in ("message", "a", "b")], ["[***]", "***", "***"]
        )
        self.assertEqual(opened, [])


class Fields(Case):
    def test_json_shows_only_what_the_call_passed(self) -> None:
        class Adding(logging.LoggerAdapter):
            def process(self, msg: object, kwargs: dict) -> tuple:
                own = {**self.extra, "user": SECRET, "rows": kwargs.pop("rows")}
                return msg, {**kwargs, "extra": {**own, **kwargs["extra"]}}

        self.configure(format="json")
        adapter = Adding(self.log, {SECRET: 1, "step": SECRET})
        adapter.info("a", rows=2, extra={"step": 3}, category=PUBLIC)
        self.assertTrue(self.lines()[0].endswith('","step":3,"rows":2}'), self.lines())
        self.assertNotIn(SECRET, self.stream.getvalue())

    def test_a_number_from_a_filter_loses_no_line(self) -> None:
        def add(record: logging.LogRecord) -> bool:
            record.rank = record.share = 3
            return True

        for layout, style in [
            ("%(rank)d %(share)5.1f %(rows)02d %(message)s", "%"),
            ("{rank:d} {share:5.1f} {rows:02d} {message}", "{"),
        ]:
            self.configure(format=layout, style=style)
            logging.root.handlers[0].addFilter(add)
            self.log.info("a", category=PUBLIC, extra={"rows": 7})
            self.log.info("b", extra={"rows": 7})
            self.assertEqual(
                self.lines(), [f"{PREFIX} [private] [private] 07 a", "3   3.0 07 b"]
            )

    def test_a_fault_of_the_format_keeps_the_message(self) -> None:
        self.configure(format="%(missing)d")
        self.log.info("Read %d rows", 3, category=PUBLIC)
        self.assertRegex(self.lines()[0], f"^{PREFIX} .* be formatted .*: Read 3 rows$")

    def test_another_thread_can_end_a_bind(self) -> None:
        def rows() -> object:
            with bind(shard=1, category=PUBLIC):
                yield 1

        self.configure(format="%(context)s")
        generator = rows()
        with bind(epoch=2, category=PUBLIC):
            next(generator)
            with concurrent.futures.ThreadPoolExecutor() as pool:
                self.assertEqual(pool.submit(list, generator).result(), [])
                pool.submit(self.log.info, "", category=PUBLIC).result()
            self.log.info("", category=PUBLIC)
        self.assertEqual(self.lines(), [f"{PREFIX} ", f"{PREFIX} epoch=2"])

    def test_binds_can_end_in_any_order(self) -> None:
        self.configure(format="%(context)s")
        first, second = bind(a=1), bind(b=2)
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        self.log.info("")
        second.__exit__(None, None, None)
        self.log.info("")
        self.assertEqual(self.lines(), ["b=2", ""])


class Counted(PublicValueError):
    def __str__(self) -> str:
        return f"{self.args[0]} bad rows"


class Wrappers(Case):
    def test_a_runners_subclass_does_not_publish_its_text(self) -> None:
        class Wrapper(PublicValueError):
            def __str__(self) -> str:
                return f"the worker failed on {SECRET}"

        wrapper = Wrapper()
        wrapper.cause = PublicValueError("shown")
        trace = self.trace(wrapper)
        self.assertRegex(trace, "(?s)PublicValueError: shown.*Wrapper: .*scrubbed")
        self.assertNotIn(SECRET, trace)

    def test_nor_does_a_trace_without_its_heading(self) -> None:
        text = f'  File "a.py", line 1, in work\nKeyError: {SECRET}'
        self.assertNotIn(SECRET, self.trace(PublicValueError(text)))

    def test_an_authors_subclass_does_unless_it_holds_a_private_exception(self) -> None:
        error = Counted(3)
        self.assertIn("Counted: 3 bad rows", self.trace(error))
        error.original = KeyError(SECRET)
        self.assertIn(f"Counted: {SCRUBBED}", self.trace(error))


class ScrubException(Case):
    def leaving(self, error: BaseException) -> BaseException:
        """Return what leaves the decorator, having checked that it holds no secret."""

        @prefix_stack_trace(io.StringIO(), scrub_exception=True)
        def main() -> None:
            try:
                raise OSError(SECRET)
            except OSError:
                raise error  # noqa: B904

        try:
            main()
        except BaseException as left:  # noqa: BLE001
            self.assertIsNone(left.__context__)
            lines = traceback.format_exception(type(left), left, left.__traceback__)
            self.assertNotIn("CANARY", "".join(lines))
            self.assertNotIn(b"CANARY", pickle.dumps(left))
            return left
        self.fail("nothing was raised")

    def test_it_keeps_the_class_or_the_nearest_simple_one(self) -> None:
        noted = KeyError(SECRET)
        noted.__notes__, noted.row, noted.__cause__ = [SECRET], SECRET, OSError(SECRET)
        for error, kind in [
            (noted, KeyError),
            (threading.BrokenBarrierError(SECRET), threading.BrokenBarrierError),
            (FileNotFoundError(2, "missing", SECRET), FileNotFoundError),
            (SyntaxError("bad", (SECRET, 1, 1, SECRET)), SyntaxError),
            (UnicodeDecodeError("utf-8", SECRET.encode(), 0, 1, ""), UnicodeError),
            (json.JSONDecodeError("bad", SECRET, 0), ValueError),
            (SystemExit(SECRET), SystemExit),
        ]:
            left = self.leaving(error)
            self.assertEqual((type(left), left.args), (kind, (SCRUBBED,)))
            self.assertIn("in main", "".join(traceback.format_tb(left.__traceback__)))

    def test_it_keeps_a_public_message_and_an_exit_code(self) -> None:
        self.assertEqual(str(self.leaving(PublicValueError("shown"))), "shown")
        self.assertEqual(self.leaving(SystemExit(3)).code, 3)

    def test_the_function_takes_it_too(self) -> None:
        with self.assertRaisesRegex(KeyError, "scrubbed"):
            shrike_logging.print_prefixed_stack_trace_and_raise(
                io.StringIO(), err=raised(KeyError(SECRET)), scrub_exception=True
            )

    def test_the_message_reaches_no_line_of_stderr(self) -> None:
        code = """
            getLogger("a", "SystemLog:")
            @prefix_stack_trace(scrub_exception=True)
            def main():
                int(SECRET)
            main()
        """
        log = self.script(code, exits=1)
        self.assertEqual(log.count(f"{PREFIX} ValueError: {SCRUBBED}"), 1)
        self.assertNotIn(SECRET, log)


class Withholding(Case):
    def test_a_withheld_number_loses_no_line(self) -> None:
        class Tensor:
            def __float__(self) -> float:
                return 0.5

        self.configure(withhold_computed_text=True)
        loss = Tensor()
        try:
            raise KeyError(SECRET)
        except KeyError as error:
            self.log.info("%02d%% at %.3f, %x", 5, loss, error, category=PUBLIC)
            self.log.info("%(a).3f %(b)02d", {"a": loss, "b": 1}, category=PUBLIC)
        expected = [f"05% at {SCRUBBED}, {SCRUBBED}", f"{SCRUBBED} 01"]
        self.assertEqual(self.lines(), [f"{PREFIX} {it}" for it in expected])

    def test_a_withheld_mapping_loses_no_line(self) -> None:
        results = collections.OrderedDict(error=KeyError(SECRET), rows=3)
        self.log.info("Got %(error)s in %(rows)d", results, category=PUBLIC)
        self.log.info("Got %s", results, category=PUBLIC)
        expected = [f"Got {SCRUBBED} in {SCRUBBED}", f"Got {SCRUBBED}"]
        self.assertEqual(self.lines(), [f"{PREFIX} {it}" for it in expected])

    def test_an_upper_case_name_does_not_publish_the_exceptions_own_text(self) -> None:
        code = """
            enable_compliant_logging(withhold_computed_text=%s)
            INPUT = SECRET.lower()
            for fail in (open, {}.__getitem__):
                try:
                    fail(INPUT)
                except Exception as error:
                    name = getattr(error, "filename", error.args[0])
                    logging.error("No %%s in %%s", name, error.args, category=PUBLIC)
        """
        for withhold in (False, True):
            line = f"{PREFIX} ERROR:root:No {SCRUBBED} in {SCRUBBED}"
            self.assertEqual(self.script(code % withhold).splitlines(), [line] * 2)

    def test_one_character_of_data_does_not_pass_for_a_literal(self) -> None:
        self.configure(withhold_computed_text=True)
        for sex in data("FM"):
            try:
                {"F": 1}[sex + sex]
            except KeyError:
                self.log.info("%s", sex, category=PUBLIC)
                self.log.info(sex, category=PUBLIC)
        self.assertEqual(self.lines()[:2], self.lines()[2:])
        self.assertEqual(self.lines()[0], f"{PREFIX} {SCRUBBED}")

    def test_an_argument_that_is_withheld_changes_no_other(self) -> None:
        self.log.info("%*d %s", 3, 7, KeyError(SECRET), category=PUBLIC)
        self.log.info("%*d %d", 3, 7, KeyError(SECRET), category=PUBLIC)
        self.assertEqual(self.lines(), [f"{PREFIX}   7 {SCRUBBED}"] * 2)
