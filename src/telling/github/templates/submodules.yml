      # One that cannot be read is left out. For private ones, put a token that can read them in
      # the secret CONTRACTGATE_READ_TOKEN.
      - name: Check out the submodules
        if: hashFiles('.gitmodules') != ''
        env:
          TOKEN: ${{ secrets.CONTRACTGATE_READ_TOKEN || github.token }}
        shell: bash
        run: |
          export GIT_TERMINAL_PROMPT=0 GIT_CONFIG_COUNT=2
          export GIT_CONFIG_KEY_0="url.$GITHUB_SERVER_URL/.insteadOf" GIT_CONFIG_VALUE_0="git@${GITHUB_SERVER_URL#*://}:"
          GIT_CONFIG_VALUE_1="Authorization: basic $(printf 'x-access-token:%s' "$TOKEN" | base64 -w 0)"
          export GIT_CONFIG_KEY_1="http.$GITHUB_SERVER_URL/.extraHeader" GIT_CONFIG_VALUE_1
          git ls-files --stage -z | sed -zn 's/^160000[^\t]*\t//p' | while read -r -d '' path; do
            git submodule update --init --recursive -- "$path" </dev/null ||
              echo "::warning::A submodule could not be read, and is left out."
          done
