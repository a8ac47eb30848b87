"""Draws requirements files and conda files, most of them odd and some of them broken."""

import json
from random import Random

STRAY_CHARACTERS = " \t\n\r\\\"'#-=@;:/,[]()$\x0b\x0c\x1f\x85\xa0\u2028"

OPTIONS_WITH_URL = [
    "-i ",
    "-i",
    "--index-url ",
    "--index-url=",
    "--index ",
    "--i=",
    "--pypi-url ",
    "--extra-index-url ",
    "--extra-index-url=",
    "--extra ",
    "--ex=",
    "-f ",
    "-f",
    "--find-links ",
    "--find=",
    "--in'dex'-url ",
    "--index\\-url\t",
]
OTHER_OPTIONS = [
    "--no-index",
    "--no-ind",
    "--pre",
    "--prefer-binary",
    "--no-binary :all:",
    "--only-binary=a",
    "--trusted-host h.example",
    "--require-hashes",
    "--no-require-hashes",
    "--hash=sha256:ab",
    "-C a=b",
    "--",
    "--no-binary",
    "--trusted-host",
    "-i ''",
    "six",
]
PACKAGES = [
    "six",
    "six==1.16",
    "a[x,y]>=1,<2",
    "a; python_version < '3'",
    "a ; os_name == 'x -i y'",
    "a @ {url}/a.whl",
    "a@{url}/a.zip",
    "a[x] @ {url}/a.zip ; os_name == 'a'",
    "{url}/a-1-py3-none-any.whl",
    "{url}/a.zip; os_name == 'a'",
    "git+{url}/a.git@v1#egg=a",
    "a @ git+{url}/a.git",
    "-e git+{url}/a.git#egg=a",
    "-e 'a @ git+{url}/a.git'",
    "--editable=hg+{url}/a#egg=a",
    "./a-1-py3-none-any.whl",
    "a @ file:///opt/a.zip",
    "svn+{url}/a#egg=a",
]
CHANNELS = [
    "conda-forge",
    "bioconda",
    "defaults",
    "nodefaults",
    "nodefaults",
    ".",
    "a/label/dev",
    "a/linux-64",
    "a/",
    "pkgs/main",
    "./local",
    "/opt/local",
    "{url}",
    "{url}/",
    "{url}/noarch",
    "{url}/t/token/b",
    "{url}/t/token_b",
    "{url}/noarch-b/noarch",
    "{url}/%2562",
    "{url}/pkgs/main",
]
MATCH_SPECS = [
    "python=3.11",
    "numpy >=1.2,<2",
    "a 1.0 py_0",
    "a==1=b",
    "pip",
    "a[build=py*]",
    "a[version='>=1,<2']",
    "a[x]",
    "a (optional)",
    "a # b::c",
    "{c}::a",
    "{c}::a=1",
    "{c}:space:a",
    "space:a",
    "::a",
    "{c}/osx-64::a",
    "a[channel={c}]",
    "a[channel='{c}']",
    "{c}::a[channel={d}]",
    'a[build=b, channel="{c}"]',
    "a[channel={c},channel={d}]",
    "a[channel={c} subdir=noarch]",
    "{c}::a[subdir=linux-64]",
    "{c}::a[subdir=other]",
    "a(channel={c})",
    "a if {c}::b",
    "a[md5={c}::b]",
    "a[license='b channel={c}']",
    "{url}/linux-64/a-1-0.conda",
    "{url}/noarch/a-1-0.tar.bz2#ab",
    "{url}/a-1-0.conda",
    "a[url={url}/noarch/a-1-0.conda]",
    "https://repo.example/pkgs/r/noarch/a-1-0.conda",
    "./a-1-0.conda",
    "mkl@",
]


class Drawing:
    def __init__(self, seed: str) -> None:
        self.random = Random(seed)

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def url(self) -> str:
        scheme = self.random.choice(["https"] * 6 + ["http", "HTTPS"])
        host = "allowed" if self.chance(0.4) else f"h{self.random.randrange(10_000)}"
        return f"{scheme}://{host}.example/feed" + self.random.choice(
            [""] * 20 + ["-b", "/../b", "/..;b"]
        )

    def damaged(self, text: str, share: float) -> str:
        while text and self.chance(share):
            at = self.random.randrange(len(text) + 1)
            new = self.random.choice(["", *STRAY_CHARACTERS])
            text = text[:at] + new + text[at + self.random.randrange(2) :]
        return text

    def option(self, nested: list[str]) -> str:
        if nested and self.chance(0.2):
            start = self.random.choice(
                ["-r ", "-r", "-c ", "--requirement=", "--cons "]
            )
            return start + self.random.choice(nested)
        if self.chance(0.3):
            return self.random.choice(OTHER_OPTIONS)
        quote = self.random.choice(["", "", "", "'", '"'])
        return self.random.choice(OPTIONS_WITH_URL) + quote + self.url() + quote

    def requirement(self, nested: list[str]) -> str:
        words = [
            self.option(nested)
            for _ in range(self.random.choice([0, 0, 1, 1, 1, 2, 3]))
        ]
        if not words or self.chance(0.3):
            words.insert(0, self.random.choice(PACKAGES).format(url=self.url()))
        if self.chance(0.01):
            words.append("${MORE_OPTIONS}")
        line = self.random.choice([" "] * 8 + ["  ", " \\\n  ", " \\\n\\", "\t"]).join(
            words
        )
        start = self.random.choice([""] * 12 + ["  ", "# ", "\\"])
        end = self.random.choice(
            [""] * 12 + [" \\", " \\", " # note", " # note \\", " \\\n# note"]
        )
        return self.damaged(start + line + end, 0.1)

    def requirements(self, nested: list[str]) -> str:
        lines = [self.requirement(nested) for _ in range(self.random.randint(1, 4))]
        return (
            self.random.choice(["\n"] * 5 + ["\r\n", "\r", "\x0c"]).join(lines) + "\n"
        )

    def channel(self) -> str:
        return self.damaged(self.random.choice(CHANNELS).format(url=self.url()), 0.05)

    def dependency(self) -> object:
        if self.chance(0.3):
            lines = [self.requirement([]) for _ in range(self.random.randint(0, 3))]
            return {"pip": lines} | (
                {"conda": [self.match_spec()]} if self.chance(0.03) else {}
            )
        return self.match_spec()

    def match_spec(self) -> str:
        spec = self.random.choice(MATCH_SPECS)
        return self.damaged(
            spec.format(c=self.channel(), d=self.channel(), url=self.url()), 0.15
        )

    def conda_file(self) -> str:
        """As JSON with escapes, which every parser of YAML reads alike."""
        file = {
            "dependencies": [
                self.dependency() for _ in range(self.random.randint(0, 4))
            ]
        }
        if self.chance(0.8):
            file["channels"] = [
                self.channel() for _ in range(self.random.randint(0, 3))
            ]
        return json.dumps(file, indent=1)
