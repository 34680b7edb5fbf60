# holdline serve, which puts callers online. Its settings are in config/holdline.toml, and the
# callers' logins in config/chap-secrets and config/pap-secrets.
services:
  holdline:
    image: holdline
    command: serve --config /etc/holdline/holdline.toml --nat
    restart: unless-stopped
    cap_drop: [ALL]
    # The first is for each call's interface, in the container's own network. The second is for
    # secrets files that belong to the user who wrote them.
    cap_add: [NET_ADMIN, DAC_OVERRIDE]
    security_opt: ['no-new-privileges:true']
    sysctls: ['net.ipv4.ip_forward=1']
    # The default network has the host's DNS servers, which callers are given. Others have a proxy.
    network_mode: bridge
    read_only: true
    tmpfs: ['/tmp:mode=1777', /run, /run/lock]
    volumes:
      - ./config:/etc/holdline:ro
      - serve-calls:/var/log/holdline
      # Unlike "devices", this follows a modem that is plugged in again.
      - /dev:/dev:ro
    # Of the host's hardware, ttyACM, ttyUSB and /dev/ppp alone can be opened.
    device_cgroup_rules: ['c 166:* rw', 'c 188:* rw', 'c 108:0 rw']
    # A port can take 30 s to close, and so can pppd's ip-down.
    stop_grace_period: 70s

volumes:
  serve-calls:
