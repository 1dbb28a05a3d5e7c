global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: hyetal
    dns_sd_configs:
      - names: [hyetal]
        type: A
        port: 9464
