%YAML 1.1
---
# /etc/ser2net.yaml, with a connection for each modem.
#
# After a network outage, ser2net keeps the dead connection, and refuses the next, until TCP has
# noticed. So that this does not take two hours, put these in /etc/sysctl.d/ser2net.conf, and run
# "sudo sysctl --system":
#   net.ipv4.tcp_keepalive_time = 20
#   net.ipv4.tcp_keepalive_intvl = 10

connection: &modem # Plain "telnet" would not do.
  accepter: telnet(rfc2217),tcp,7001
  # A hold is silent, so any other value would end it.
  timeout: 0
  options:
    # Or any second client, such as "holdline probe", would end the call.
    kickolduser: false
  # local: DCD drops in a hold. nobreak: a Conexant stick refuses a break, which can fail the open.
  connector: serialdev,/dev/ttyUSB0,115200n81,local,nobreak
