#!/usr/bin/env bash
# The README's two commands, in a fresh clone of the last commit, as a user who is not root.
# Root runs them as nobody. Packages are downloaded. Arguments go to `manage.py test`; PORT changes 8138.
set -euo pipefail
source=$(cd "$(dirname "$0")/../.." && pwd)
folder=$(mktemp -d)
up=
trap '[ -z "$up" ] || { kill "$up"; wait "$up"; } || true; rm -rf "$folder"' EXIT

git clone --quiet --no-hardlinks "$source" "$folder/clregister"
as_user=(env -u CLREGISTER_HOME -u DATABASE_URL -u REDIS_URL -u XDG_DATA_HOME -u XDG_CACHE_HOME -u VIRTUAL_ENV)
as_user+=(HOME="$folder" PATH="${USER_PATH:-/usr/local/bin:/usr/bin:/bin}")
if [ "$(id -u)" = 0 ]; then
    chown -R nobody: "$folder"
    as_user=("$(command -v setpriv)" --reuid=nobody --regid="$(id -g nobody)" --clear-groups "${as_user[@]}")
fi
cd "$folder/clregister"

port=${PORT:-8138}
"${as_user[@]}" python3 manage.py up --demo --port "$port" >"$folder/output" &
up=$!
until grep -qs "is ready at" "$folder/output"; do
    kill -0 "$up"
    sleep 1
done
grep -q "^  analyst " "$folder/output"
"${as_user[@]}" python3 manage.py health --port "$port"
kill "$up"
wait "$up"
up=
echo "The demo started and stopped as $("${as_user[@]}" id -un)."

"${as_user[@]}" python3 manage.py test "$@"
