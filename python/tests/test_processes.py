"""Workers, second set-ups, second copies of the file, and Python shrike beside it."""

import enum
import logging
import pickle

import shrike_logging
from shrike_logging import CompliantLogger, DataCategory

from .support import PREFIX, PUBLIC, SCRUBBED, SECRET, Case, kept

NOTICE = "**Log message scrubbed**"

# What Python shrike's logger does with a category, in a module of its name.
PYTHON_SHRIKE = """
            import enum, types
            shrike = types.ModuleType("shrike.compliant_logging.logging")
            sys.modules[shrike.__name__] = shrike
            shrike.DataCategory = enum.Enum("DataCategory", "PRIVATE PUBLIC")
            exec('''if True:
                import logging
                class Logger(logging.Logger):
                    def _log(self, level, msg, args, category=DataCategory.PRIVATE):
                        mark = "" if category == DataCategory.PRIVATE else "SystemLog:"
                        super()._log(level, msg, args, extra={"prefix": mark})
            ''', vars(shrike))
            logging.setLoggerClass(shrike.Logger)
            logging.basicConfig(level="INFO", format="%(prefix)s%(message)s")
            log = logging.getLogger("a")
"""


class Workers(Case):
    def test_a_second_bare_set_up_stays_scrubbed(self) -> None:
        log = self.script("""
            enable_compliant_logging(enable_scrubbed_logging=True, scrub_message="gone")
            enable_compliant_logging()
            logging.info(SECRET)
            enable_compliant_logging(enable_scrubbed_logging=False)
            logging.info("b")
        """)
        self.assertEqual(log, f"{PREFIX} INFO:root:gone\nINFO:root:b\n")

    def test_a_spawned_worker_has_the_prefix_and_stays_scrubbed(self) -> None:
        log = self.script("""
            import multiprocessing
            def work(log):
                log.info("a", category=PUBLIC)
                log.info(SECRET)
                enable_compliant_logging("Safe:")
                log.info(SECRET)
            if __name__ == "__main__":
                enable_compliant_logging("Safe:", enable_scrubbed_logging=True)
                spawn = multiprocessing.get_context("spawn")
                spawn.Process(target=work, args=[logging.getLogger()]).start()
        """)
        expected = [f"Safe: INFO:root:{it}" for it in ("a", NOTICE, NOTICE)]
        self.assertEqual(log.splitlines(), expected)

    def test_a_pickled_logger_takes_scrubbed_mode_to_another_machine(self) -> None:
        self.configure(enable_scrubbed_logging=True)
        pickled = pickle.dumps(shrike_logging.getLogger("shrike_logging", PREFIX))
        log = self.script(f"import pickle; pickle.loads({pickled!r}).info(SECRET)")
        self.assertEqual(log, f"{PREFIX} INFO:shrike_logging:{NOTICE}\n")

    def test_damaged_settings_are_an_error(self) -> None:
        for text in ("", "7", "a\tb", "::a\t0"):
            log = self.script("", exits=1, SHRIKE_LOGGING_SETTINGS=text)
            self.assertIn("SHRIKE_LOGGING_SETTINGS is damaged; unset", log)

    def test_a_public_error_is_judged_alike_in_every_pool(self) -> None:
        log = self.script("""
            import concurrent.futures as futures, multiprocessing
            def work(number):
                try:
                    {}["DIABETES".lower()]
                except KeyError as cause:
                    if number == 0:
                        raise PublicValueError(f"{cause}")
                    if number == 1:
                        raise PublicIOError(f"{cause}") from None
                    if number == 2:
                        raise PublicValueError("not 'diabetes'") from cause
                    raise PublicValueError(f"row {number}\\nis bad") from cause
            if __name__ == "__main__":
                log = getLogger("a", "SystemLog:")
                for kind in (futures.ThreadPoolExecutor, futures.ProcessPoolExecutor):
                    with kind(1) as pool:
                        for number in range(4):
                            error = pool.submit(work, number).exception()
                            log.info(error, category=PUBLIC)
        """)
        shown = [
            f"INFO:a:{it}" for it in (SCRUBBED, SCRUBBED, "not 'diabetes'", "row 3")
        ]
        self.assertEqual(kept(log), [f"{PREFIX} {it}" for it in [*shown, "is bad"]] * 2)

    def test_an_error_that_a_worker_reported_elsewhere_is_reported_again(self) -> None:
        for pool in ("ThreadPoolExecutor", "ProcessPoolExecutor"):
            code = f"""
                import concurrent.futures, contextlib
                def work():
                    with open("worker.log", "w") as own, contextlib.redirect_stderr(own):
                        prefix_stack_trace()(int)(SECRET)
                if __name__ == "__main__":
                    enable_compliant_logging()
                    with concurrent.futures.{pool}(1) as pool:
                        pool.submit(work).result()
            """
            log = self.script(code, exits=1)
            self.assertEqual(kept(log)[-1:], [f"{PREFIX} ValueError: {SCRUBBED}"])

    def test_an_exit_that_is_no_exit_code_is_reported_and_scrubbed(self) -> None:
        for code, status in [("SECRET", 1), ("123457", 65)]:
            log = self.script(f"prefix_stack_trace()(sys.exit)({code})", exits=status)
            self.assertEqual(kept(log)[-1:], [f"{PREFIX} SystemExit: {SCRUBBED}"])


class Copies(Case):
    def test_two_copies_of_the_file_act_as_one(self) -> None:
        log = self.script("""
            import importlib, shutil, shrike_logging
            log = getLogger("a", "SystemLog:")
            shutil.copy(shrike_logging.__file__, "twin.py")
            importlib.invalidate_caches()
            for other in (__import__("twin"), importlib.reload(shrike_logging)):
                other.enable_compliant_logging(format="%(context)s %(message)s")
                with bind(b=1, category=other.DataCategory.PUBLIC):
                    log.info(other.PublicValueError("c"), category=PUBLIC)
                    log.info("d", category=other.DataCategory.PUBLIC)
        """)
        self.assertEqual(log, f"{PREFIX} b=1 c\n{PREFIX} b=1 d\n" * 2)


class PythonShrike(Case):
    def test_our_private_is_private_to_its_logger(self) -> None:
        code = """
            log.info(SECRET, category=DataCategory.PRIVATE)
            log.info("b", category=PUBLIC)
        """
        self.assertEqual(self.script(PYTHON_SHRIKE + code), f"{SECRET}\n{PREFIX}b\n")

    def test_its_public_lines_outlive_each_of_our_set_ups(self) -> None:
        for set_up in (
            'getLogger("a", "SystemLog:")',
            'enable_compliant_logging(format="%(message)s")',
            "PrefixStackTrace().__enter__()",
        ):
            code = f"""
            {set_up}
            log.info("b", category=PUBLIC)
            log.info("c", category=shrike.DataCategory.PUBLIC)
            log.info(FORGED)
            log.info(SECRET, category=None)
            """
            log = self.script(PYTHON_SHRIKE + code)
            self.assertEqual(kept(log), [f"{PREFIX} b", f"{PREFIX} c"])
            self.assert_private(log)

    def test_a_category_equals_only_its_namesake(self) -> None:
        twin = enum.Enum("DataCategory", "PRIVATE PUBLIC")
        self.assertIn(DataCategory.PRIVATE, {twin.PRIVATE})
        for other in (twin.PUBLIC, PUBLIC, 1, "PRIVATE", None):
            self.assertNotEqual(DataCategory.PRIVATE, other)

    def test_a_subclass_can_pass_its_arguments_on_by_position(self) -> None:
        class Own(CompliantLogger):
            def _log(self, *args: object, category: object = None) -> None:
                super()._log(*args, None, None, False, 1, [SECRET], category)

        log = Own("own")
        log.parent = logging.root
        log.info("a", category=PUBLIC)
        log.info("b")
        self.assertEqual(self.lines(), [f"{PREFIX} a", "b"])
