# holdline run, which carries calls to an LNS. Its settings are in config/holdline.toml.
services:
  holdline:
    image: holdline
    command: run --config /etc/holdline/holdline.toml
    restart: unless-stopped
    # Where only root may open the modem, make this "root", and add "cap_add: [DAC_OVERRIDE]".
    user: holdline
    # The number of the modem's group on the host: stat -c %g /dev/ttyACM0
    group_add: ['20']
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    read_only: true
    tmpfs: ['/tmp:mode=1777', '/run/lock:mode=1777']
    volumes:
      - ./config:/etc/holdline:ro
      - run-calls:/var/log/holdline
      # Unlike "devices", this follows a modem that is plugged in again.
      - /dev:/dev:ro
    # Of the host's hardware, ttyACM and ttyUSB alone can be opened.
    device_cgroup_rules: ['c 166:* rw', 'c 188:* rw']
    # Closing a port whose modem takes no data can cost the kernel 30 s.
    stop_grace_period: 40s

volumes:
  run-calls:
