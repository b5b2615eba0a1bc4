# The demo: Consul, the gateway and the sample services. Open http://127.0.0.1:8080/swagger. See docs/demo.md.

x-service: &service
  build: .
  init: true
  environment:
    CONSUL_HTTP_ADDR: http://consul:8500
  depends_on:
    consul: { condition: service_healthy }

x-timing: &timing
  interval: 5s
  timeout: 5s
  retries: 12

# Lets Consul and the gateway reach a service on the host, on Linux too.
x-host: &host
  - host.docker.internal:host-gateway

services:
  consul:
    image: hashicorp/consul:1.21.2
    command: [agent, -dev, -client=0.0.0.0, -log-level=warn]
    ports: ["127.0.0.1:8500:8500"]
    extra_hosts: *host
    healthcheck:
      <<: *timing
      # Fails until there is a leader.
      test: [CMD, consul, catalog, services]
      interval: 2s

  gateway:
    <<: *service
    command: [node, dist/gateway/cli/main.js, serve, --config, services/gateway.yaml]
    environment:
      CONSUL_HTTP_ADDR: http://consul:8500
      SPECGATE_HOST: 0.0.0.0
      SPECGATE_DOCS_ACCESS: public
      SPECGATE_DATA_DIR: /data
      # A published port cannot reach the container's loopback, and off loopback the status page needs a token.
      SPECGATE_ADMIN_HOST: 0.0.0.0
      SPECGATE_ADMIN_TOKEN: ${SPECGATE_ADMIN_TOKEN:-specgate-demo}
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:8081:8081"]
    volumes: ["history:/data"]
    extra_hosts: *host
    # Longer than the 25 seconds that requests in flight are given.
    stop_grace_period: 30s
    healthcheck:
      <<: *timing
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8080/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]

  employee-service:
    <<: *service
    command: [node, dist/services/main.js, employee, --host, 0.0.0.0]
    deploy: { replicas: 2 }
    healthcheck:
      <<: *timing
      test: [CMD, node, dist/services/probe.js, employee-service]

  department-service:
    <<: *service
    command: [node, dist/services/main.js, department, --host, 0.0.0.0]
    depends_on:
      consul: { condition: service_healthy }
      employee-service: { condition: service_healthy }
    healthcheck:
      <<: *timing
      test: [CMD, node, dist/services/probe.js, department-service, /department-api/health]

  organization-service:
    <<: *service
    command: [node, dist/services/main.js, organization, --host, 0.0.0.0]
    healthcheck:
      <<: *timing
      test: [CMD, node, dist/services/probe.js, organization-service]

  # Joins with: docker compose up -d project-service
  project-service:
    <<: *service
    profiles: [project]
    command: [node, dist/services/main.js, project, --host, 0.0.0.0]
    healthcheck:
      <<: *timing
      test: [CMD, node, dist/services/probe.js, project-service]

volumes:
  history:
