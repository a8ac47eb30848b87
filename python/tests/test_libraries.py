"""The logger beside real libraries. Each test runs only where its library is installed."""

import importlib.util
import unittest

from .support import PREFIX, SCRUBBED, SECRET, Case, kept


def needs(name: str) -> object:
    return unittest.skipUnless(importlib.util.find_spec(name), f"needs {name}")


class Libraries(Case):
    @needs("tqdm")
    def test_tqdm(self) -> None:
        log = self.script("""
            import contextlib, io
            from tqdm import tqdm
            from tqdm.contrib.logging import logging_redirect_tqdm
            # A filter may not take the bar's carriage return for a line break.
            sys.stderr = io.TextIOWrapper(sys.stderr.detach(), write_through=True)
            write = sys.stderr.write
            sys.stderr.write = lambda text: write(text.replace("\\r", "<"))
            enable_compliant_logging(format="%(message)s")
            for block in (contextlib.nullcontext(), logging_redirect_tqdm()):
                with block:
                    for step in tqdm(range(2), desc=SECRET, mininterval=0):
                        logging.info("%d", step, category=PUBLIC)
        """)
        self.assertEqual(kept(log), [f"{PREFIX} 0", f"{PREFIX} 1"] * 2)
        self.assert_private(log)

    @needs("joblib")
    def test_joblib(self) -> None:
        code = """
            from joblib import Parallel, delayed
            enable_compliant_logging(enable_scrubbed_logging=True, scrub_message="gone")
            log = logging.getLogger()
            def work():
                log.info("a", category=PUBLIC)
                log.info(SECRET)
                try:
                    int(SECRET)
                except ValueError as cause:
                    raise PublicValueError(f"{cause}")
            Parallel(n_jobs=2)([delayed(work)()])
        """
        public = kept(self.script(code, exits=1))
        self.assertEqual(
            public[:2], [f"{PREFIX} INFO:root:{it}" for it in ("a", "gone")]
        )
        self.assertEqual(public[-1], f"{PREFIX} PublicValueError: {SCRUBBED}")

    @needs("omegaconf")
    def test_omegaconf(self) -> None:
        code = """
            from omegaconf import OmegaConf
            calls = []
            OmegaConf.register_new_resolver("vault", lambda: calls.append(1) or SECRET)
            config = OmegaConf.create({"rate": 0.1, "key": "${vault:}", "out": "???"})
            enable_compliant_logging(format="json")
            with bind(a=config, category=PUBLIC):
                logging.info("%s", config, extra={"b": config}, category=PUBLIC)
            assert not calls
        """
        (line,) = kept(self.script(code))
        self.assertEqual(
            line.count("{'rate': 0.1, 'key': '${vault:}', 'out': '???'}"), 3
        )

    @needs("shrike")
    def test_python_shrike(self) -> None:
        theirs = "shrike.enable_compliant_logging()"
        ours = "getLogger('b', 'SystemLog:')"
        for set_up in (theirs, f"{theirs}; {ours}", f"{ours}; {theirs}"):
            log = self.script(f"""
                import shrike.compliant_logging as shrike
                {set_up}
                log = logging.getLogger("a")
                log.setLevel("INFO")
                for kind in (DataCategory, shrike.DataCategory):
                    log.info(SECRET, category=kind.PRIVATE)
                    log.info("shown", category=kind.PUBLIC)
            """)
            self.assertEqual([line[-12:] for line in kept(log)], ["INFO:a:shown"] * 2)
            self.assert_private(log)

    @needs("shrike")
    def test_python_shrike_in_scrubbed_mode(self) -> None:
        log = self.script("""
            import shrike.compliant_logging as shrike
            shrike.enable_compliant_logging(enable_scrubbed_logging=True)
            getLogger("logging", "SystemLog:").warning("%s", SECRET)
        """)
        self.assertEqual(
            kept(log), [f"{PREFIX} WARNING:logging:**Log message scrubbed**"]
        )
        self.assertNotIn(SECRET, log)

    @needs("torch")
    def test_pytorch(self) -> None:
        code = """
            import torch, torch.distributed as distributed
            class Rows(torch.utils.data.Dataset):
                def __len__(self):
                    return 1
                def __getitem__(self, index):
                    try:
                        int(SECRET)
                    except ValueError:
                        raise PublicValueError("bad row")
            if __name__ == "__main__":
                enable_compliant_logging(format="%(message)s")
                store = distributed.HashStore()
                distributed.init_process_group("gloo", store=store, rank=0, world_size=1)
                model = torch.nn.Linear(2, 1)
                logging.info("%s %.1f", model, torch.tensor(0.5), category=PUBLIC)
                list(torch.utils.data.DataLoader(Rows(), num_workers=1))
        """
        log = self.script(code, exits=1, GLOO_SOCKET_IFNAME="lo")
        self.assertRegex(kept(log)[0], r"Linear\(.*\) 0.5")
        self.assertEqual(kept(log)[-1], f"{PREFIX} PublicValueError: {SCRUBBED}")
        self.assertIn("[rank0]:", log)
        self.assert_private(log)

    @needs("ray")
    def test_ray(self) -> None:
        # Ray's own wrapping and pickling, with no cluster.
        code = """
            import traceback
            from ray.exceptions import RayError, RayTaskError
            enable_compliant_logging()
            try:
                try:
                    int(SECRET)
                except ValueError:
                    raise PublicValueError("bad row")
            except ValueError as error:
                failure = RayTaskError("work", traceback.format_exc(), error, ip="127.0.0.1")
            raise RayError.from_bytes(failure.to_bytes()).as_instanceof_cause()
        """
        log = self.script(code, exits=1)
        self.assertIn(f"{PREFIX} PublicValueError: bad row", kept(log))
        self.assert_private(log)
