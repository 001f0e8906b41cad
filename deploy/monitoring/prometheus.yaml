# A start for Prometheus's configuration. Put your machines' names in the targets.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: swapgrid-gateway
    scheme: https
    tls_config: { ca_file: ca.pem }
    static_configs:
      - targets: ["gateway1:7401", "gateway2:7401"]
        labels: { network: default }

  - job_name: swapgrid-optimizer
    static_configs:
      - targets: ["optimizer1:7421", "optimizer2:7421"]
        labels: { network: default }

  # For the stations that can be reached. The optimizer tells how many of all are online.
  - job_name: swapgrid-station
    static_configs:
      - targets: ["north:7411", "middle:7411", "south:7411"]
        labels: { network: default }
