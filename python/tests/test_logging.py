"""The logger feels like `logging`, and keeps its guarantees with all its parts."""

import asyncio
import io
import json
import logging
import logging.handlers
import pickle
import queue
import sys
import threading
import types
import unittest
from unittest import mock

import shrike_logging
from shrike_logging import DataCategory, bind

from .support import FORGED, PREFIX, PUBLIC, SCRUBBED, SECRET, Case, kept, raised


class SetUp(Case):
    def test_importing_changes_nothing(self) -> None:
        code = """
            import logging, sys
            before = (logging.Logger._log, logging.Handler.format, sys.excepthook)
            import shrike_logging
            assert before == (logging.Logger._log, logging.Handler.format, sys.excepthook)
        """
        self.assertEqual(self.script(code, prelude=""), "")

    def test_get_logger_shows_info_and_leaves_room_for_basic_config(self) -> None:
        log = self.script("""
            log = getLogger("a", "SystemLog:")
            assert isinstance(log, CompliantLogger) and log is logging.getLogger("a")
            log.debug("hidden", category=PUBLIC)
            log.info("b", category=PUBLIC)
            logging.basicConfig(level="DEBUG", format="{message}!", style="{")
            log.debug("c", category=PUBLIC)
        """)
        self.assertEqual(log, "SystemLog: INFO:a:b\nSystemLog: c!\n")

    def test_each_logger_has_its_prefix_and_no_private_line_holds_any(self) -> None:
        other = shrike_logging.getLogger("other", "SystemLog_")
        other.info("a", category=PUBLIC)
        self.log.info("b", category=PUBLIC)
        self.log.info("SystemLog: SystemLog_")
        self.assertEqual(
            self.lines(), ["SystemLog_ a", "SystemLog: b", "SystemLog~ SystemLog~"]
        )

    def test_a_prefix_is_needed(self) -> None:
        with self.assertRaisesRegex(TypeError, "prefix"):
            shrike_logging.getLogger("a", None)

    def test_dict_config_works_before_and_after_the_set_up(self) -> None:
        configure = """
            import logging.config
            logging.config.dictConfig({
                "version": 1,
                "formatters": {
                    "text": {"format": "%(prefix)s%(message)s"},
                    "json": {"()": "shrike_logging.JsonFormatter"},
                },
                "handlers": {
                    "text": {"class": "logging.StreamHandler", "formatter": "text"},
                    "json": {"class": "logging.StreamHandler", "formatter": "json"},
                },
                "loggers": {"a": {"level": "INFO", "handlers": ["text", "json"]}},
            })
        """
        set_up = """
            log = getLogger("a", "SystemLog:")
        """
        use = """
            log.info("b", category=PUBLIC)
            log.info(FORGED)
        """
        for code in (configure + set_up + use, set_up + configure + use):
            log = self.script(code)
            text, line = kept(log)
            self.assertEqual(text, "SystemLog: b")
            self.assertEqual(json.loads(line[len(PREFIX) :])["message"], "b")
            self.assert_private(log)

    def test_a_pickled_logger_sets_up_its_new_process(self) -> None:
        data = pickle.dumps((shrike_logging.getLogger("worker", "Safe:"), PUBLIC))
        code = f"""
            import pickle
            log, public = pickle.loads({data!r})
            log.info("a", category=public)
        """
        self.assertEqual(self.script(code, prelude=""), "Safe: INFO:worker:a\n")

    def test_asking_for_metrics_is_a_clear_and_public_error(self) -> None:
        refusal = shrike_logging.PublicNotImplementedError
        with self.assertRaisesRegex(refusal, "MLflow"):
            self.configure(use_aml_metrics=True)
        with self.assertRaisesRegex(refusal, "MLflow"):
            self.log.metric_value("loss", 0.1, category=PUBLIC)


class Categories(Case):
    def test_every_method_takes_a_category(self) -> None:
        self.configure(level="DEBUG")
        for owner in (self.log, logging, logging.LoggerAdapter(self.log, {})):
            for name in ("debug", "info", "warning", "error", "critical"):
                getattr(owner, name)("%s %d", "a", 1, category=PUBLIC, items=[SECRET])
            owner.log(25, "%(b)s 1", {"b": "a"}, category=DataCategory.ONLY_PUBLIC_DATA)
            owner.info("b", category=DataCategory.CONTAINS_PRIVATE_DATA)
        self.assertEqual(self.lines(), (["SystemLog: a 1"] * 6 + ["b"]) * 3)

    def test_the_enum_of_azure_ai_ml_counts(self) -> None:
        enum = types.SimpleNamespace(PUBLIC=object(), PRIVATE=object())
        module = types.SimpleNamespace(DataCategory=enum)
        with mock.patch.dict(
            sys.modules, {"azure.ai.ml._logging.compliant_logger": module}
        ):
            self.log.info("a", category=enum.PUBLIC)
            self.log.info("b", category=enum.PRIVATE)
        self.assertEqual(self.lines(), ["SystemLog: a", "b"])

    def test_no_attribute_makes_a_record_public(self) -> None:
        self.configure(format="%(prefix)s%(message)s")
        event = types.SimpleNamespace(prefix=PREFIX, fields={}, context={})
        forged = {"_shrike_event": event, "prefix": PREFIX, "category": PUBLIC}
        self.log.info(SECRET, extra=forged)
        self.log.handle(logging.makeLogRecord({"msg": SECRET, "levelno": 20, **forged}))
        logging.LoggerAdapter(self.log, forged).info(SECRET)
        self.assertEqual(len(self.lines()), 3)
        self.assert_private(self.stream.getvalue())

    def test_a_record_names_the_place_of_the_call(self) -> None:
        def helper() -> None:
            self.log.info("", stacklevel=2)

        self.configure(format="%(funcName)s")
        adapter = logging.LoggerAdapter(self.log, {})
        self.log.info("")
        self.log.exception("", exc_info=False)
        adapter.info("")
        adapter.log(logging.INFO, "")
        logging.LoggerAdapter(adapter, {}).info("")
        logging.info("")  # noqa: LOG015
        helper()
        self.assertEqual(self.lines(), [self._testMethodName] * 7)

    @unittest.skipIf(sys.version_info < (3, 8), "needs stacklevel")
    def test_a_loggers_own_search_for_the_caller_is_used(self) -> None:
        class Own(logging.Logger):
            def findCaller(self, stack_info: bool, stacklevel: int) -> tuple:
                path, line, name, stack = super().findCaller(stack_info, stacklevel + 1)
                return path, line, name.upper(), stack

        self.configure(format="%(funcName)s")
        log = Own("own")
        log.parent = logging.root
        log.info("")
        self.assertEqual(self.lines(), [self._testMethodName.upper()])

    def test_scrubbing_leaves_nothing_of_a_private_event(self) -> None:
        for layout in ("json", "%(name)s %(row)s %(context)s %(message)s"):
            self.configure(format=layout, enable_scrubbed_logging=True)
            with bind(user=SECRET):
                extra = {"row": SECRET, SECRET: 1}
                logging.getLogger(SECRET).error(
                    SECRET, extra=extra, exc_info=KeyError(SECRET)
                )
            (line,) = kept(self.stream.getvalue())
            self.assertIn("**Log message scrubbed**", line)
            self.assertNotIn(SECRET, self.stream.getvalue())


class Context(Case):
    def test_an_adapters_fields_are_private_unless_marked(self) -> None:
        class Merging(logging.LoggerAdapter):
            def process(self, msg: object, kwargs: dict) -> tuple:
                return msg, {**kwargs, "extra": {**self.extra}}

        for adapter in (logging.LoggerAdapter, Merging):
            self.configure(format="%(row)s %(message)s")
            adapter(self.log, {"row": SECRET}).info("a")
            adapter(self.log, {"row": SECRET}).info("b", category=PUBLIC)
            adapter(self.log, {"row": 7, "category": PUBLIC}).info("c", category=PUBLIC)
            expected = [f"{SECRET} a", "SystemLog: [private] b", "SystemLog: 7 c"]
            self.assertEqual(self.lines(), expected)

    def test_what_a_filter_adds_is_private(self) -> None:
        def add(record: logging.LogRecord) -> bool:
            record.user = record.context = SECRET
            record.exc_info = (KeyError, KeyError(SECRET), None)
            return True

        self.configure(format="%(user)s %(context)s%(rows)d")
        logging.root.handlers[0].addFilter(add)
        self.log.info("", category=PUBLIC, extra={"rows": 3})
        self.assertEqual(self.lines(), ["SystemLog: [private] [private]3"])

    def test_the_name_of_a_thread_is_private(self) -> None:
        def work() -> None:
            self.log.info("", category=PUBLIC)
            self.log.info("")

        self.configure(format="%(threadName)s")
        thread = threading.Thread(target=work, name=SECRET)
        thread.start()
        thread.join()
        self.assertEqual(self.lines(), [f"SystemLog: Thread-{thread.ident}", SECRET])

    def test_tasks_keep_their_own_context(self) -> None:
        async def work(number: int) -> None:
            with bind(task=number, category=PUBLIC):
                await asyncio.sleep(0)
                self.log.info("a", category=PUBLIC)

        async def both() -> None:
            await asyncio.gather(work(1), work(2))
            self.log.info("b", category=PUBLIC)

        self.configure(format="%(context)s;%(message)s")
        asyncio.run(both())
        self.assertEqual(
            self.lines(),
            ["SystemLog: task=1;a", "SystemLog: task=2;a", "SystemLog: ;b"],
        )

    def test_a_bound_value_does_not_change_later(self) -> None:
        self.configure(format="%(context)s")
        rows = [1]
        with bind(rows=rows, category=PUBLIC):
            rows.append(SECRET)
            self.log.info("", category=PUBLIC)
        self.assertEqual(self.lines(), ["SystemLog: rows=[1]"])

    def test_json_holds_any_field(self) -> None:
        self.configure(format="json")
        loop = []
        loop.append(loop)
        extra = {
            "loss": float("nan"),
            "loop": loop,
            "message": range(2),
            "error": KeyError(SECRET),
        }
        self.log.info("a", category=PUBLIC, extra=extra)
        event = json.loads(self.lines()[0][len(PREFIX) :])
        found = [
            event[name]
            for name in ("message", "loss", "loop", "field.message", "error")
        ]
        self.assertEqual(
            found, ["a", "NaN", ["[unprintable]"], "range(0, 2)", SCRUBBED]
        )

    def test_only_valid_ids_come_from_the_environment(self) -> None:
        code = """
            enable_compliant_logging(format="%(run_id)s;%(trace_id)s")
            logging.info("")
        """
        trace = "0af7651916cd43dd8448eb211c80319c"
        log = self.script(code, AZUREML_RUN_ID="job_1", TRACEPARENT=f"00-{trace}-b7-01")
        self.assertEqual(log, f"job_1;{trace}\n")
        log = self.script(code, AZUREML_RUN_ID=FORGED, TRACEPARENT=f"00-{SECRET}-b7-01")
        self.assertRegex(log, r"^\w+;\n$")


class Handlers(Case):
    def test_a_queue_gives_one_prefix_and_no_exception_text(self) -> None:
        records = queue.Queue()
        self.configure(handlers=[logging.handlers.QueueHandler(records)])
        self.log.error("a", category=PUBLIC, exc_info=KeyError(FORGED))
        self.log.error(FORGED)
        handler = logging.StreamHandler(self.stream)
        while not records.empty():
            # A queue between processes pickles each record.
            handler.handle(pickle.loads(pickle.dumps(records.get())))
        text = self.stream.getvalue()
        self.assertEqual(
            kept(text), ["SystemLog: a", f"SystemLog: KeyError: {SCRUBBED}"]
        )
        self.assert_private(text)

    def test_a_handler_gets_no_exception_text_in_a_public_record(self) -> None:
        memory = logging.handlers.BufferingHandler(10)
        self.configure(handlers=[memory])
        error = raised(KeyError(SECRET))
        self.log.error(
            "%s", error, category=PUBLIC, exc_info=error, extra={"error": error}
        )
        public, private = memory.buffer
        self.assertNotIn(SECRET, repr(vars(public)))
        self.assertIs(private.exc_info[1], error)

    def test_a_formatter_of_ones_own_can_name_the_prefix(self) -> None:
        class Delegating(logging.Formatter):
            def format(self, record: logging.LogRecord) -> str:
                return logging.Formatter("%(prefix)s%(message)s").format(record)

        handler, record = logging.Handler(), logging.makeLogRecord({"msg": "a"})
        handler.setFormatter(Delegating())
        self.assertEqual((handler.format(record), record.message), ("a", "a"))

    def test_no_event_goes_on_in_the_line_of_another(self) -> None:
        logging.root.handlers[0].terminator = ""
        self.log.info("a", category=PUBLIC)
        self.log.info("System")
        self.log.info("Log: b")
        self.assertEqual(self.lines(), ["SystemLog: a", "System", "Log: b"])

    def test_each_event_is_one_write(self) -> None:
        stream = mock.Mock()
        self.configure(handlers=[logging.StreamHandler(stream)])
        self.log.info("a\nb", category=PUBLIC)
        stream.write.assert_called_once_with("\nSystemLog: a\nSystemLog: b\n")

    def test_a_fault_in_formatting_shows_its_place_and_no_argument(self) -> None:
        class Unprintable:
            def __str__(self) -> str:
                raise RecursionError(FORGED)

        for layout in ("%(message)s", "json", "%(missing)s"):
            self.configure(format=layout)
            self.log.info("%d", FORGED, category=PUBLIC)
            self.log.info("%s", Unprintable(), category=PUBLIC)
            self.log.info("no place for it", FORGED)  # noqa: PLE1205
            self.assertEqual(
                (len(self.lines()), len(kept(self.stream.getvalue()))), (3, 2)
            )
            for line in self.lines():
                self.assertRegex(
                    line, r"test_logging.py:\d+ could not be formatted \(\w+Error\)"
                )
                self.assertNotIn(SECRET, line)

    def test_a_fault_in_writing_is_private_and_stops_nothing(self) -> None:
        stream = mock.Mock(**{"write.side_effect": OSError(FORGED)})
        self.configure(handlers=[logging.StreamHandler(stream)])
        with mock.patch("sys.stderr", io.StringIO()) as stderr:
            self.log.info("a", category=PUBLIC)
        self.assertIn("could not be written", stderr.getvalue())
        self.assert_private(stderr.getvalue())
