      - uses: actions/checkout@v6
        with:
          fetch-depth: 0

      # Windows runners turn LF into CRLF as they check out, which would change what is signed.
      - name: Restore the committed line ends
        if: runner.os == 'Windows'
        run: |
          git config core.autocrlf false
          git config core.eol lf
          git rm -r --cached --quiet .
          git reset --hard --quiet

      - uses: actions/setup-python@v6
        with:
          python-version: "3.x"

      - name: Install shrike-build
        run: |
          if [ ! -d tools/shrike-build ]; then
            echo "error: tools/shrike-build is missing. Commit a wheel of shrike-build there for this agent's system." >&2
            exit 1
          fi
          python -m pip install --no-index --find-links tools/shrike-build shrike-build

      - name: Prepare
        run: shrike-build prepare --az-validation never --fail-if-uncommitted
        working-directory: @FOLDER@
