#!/bin/sh
# Quotes, reserves, watches and cancels a swap over HTTP, with curl.
#
#     swapgrid up --data data &
#     examples/clients/reserve.sh http://127.0.0.1:7401 guangzhou shenzhen 40
#
# Set SWAPGRID_TOKEN where the gateway asks for a token.
set -eu
gateway=$1
trip="{\"origin\": \"$2\", \"destination\": \"$3\", \"soc_pct\": $4}"

call() {
    path=$1
    shift
    curl --silent --show-error --fail-with-body --header "Content-Type: application/json" \
        ${SWAPGRID_TOKEN:+--oauth2-bearer "$SWAPGRID_TOKEN"} "$@" "$gateway/v1/$path"
}

echo "The quote:"
call quotes --data "$trip"

# With a key, curl may send the request again and still gets one reservation.
echo "The reservation:"
reservation=$(call reservations --data "$trip" --header "Idempotency-Key: trip-$$-$(date +%s)" --retry 3)
echo "$reservation"
id=$(echo "$reservation" | sed 's/^{"id":"\([^"]*\)".*/\1/')

# The stream starts with the reservation as it is, and ends when the reservation does.
echo "Its changes, while it is cancelled:"
call "reservations/$id/events" --no-buffer --header "Accept: text/event-stream" | {
    while read -r line && [ "${line#data:}" = "$line" ]; do :; done
    echo "$line"
    call "reservations/$id/cancel" --request POST --output /dev/null
    grep '^data:' || true
}
