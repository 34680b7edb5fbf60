#!/bin/sh
# Sends one push message for each event of --on-event, to a service such as ntfy.
#
# The address is often the only password of such a service, so it is kept off the command line.
# Write it in /etc/holdline/push.curl, in the format of curl's --config:
#
#   url = "https://ntfy.example.net/modems"
#
# holdline gives the event as one line of text in HOLDLINE_TEXT, and as JSON on standard input.
# The text is piped, because curl would read an argument that starts with @ as a file name.
printf '%s' "$HOLDLINE_TEXT" |
    curl --config /etc/holdline/push.curl --silent --show-error --fail --max-time 8 \
        --header "Title: holdline $HOLDLINE_EVENT" --data-binary @-
