ARG NODE_IMAGE=node:24-alpine

FROM ${NODE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
# The lock file names this local development package, so npm needs its manifest.
COPY test/services/generator/package.json test/services/generator/
RUN npm ci --ignore-scripts --include=dev
COPY LICENSE tsconfig*.json ./
COPY gateway gateway
COPY services services
# The image gets what the npm package holds, so the two cannot drift apart. Packing runs the build.
RUN npm pack && tar -xzf specgate-*.tgz && npm ci --ignore-scripts --omit=dev

FROM ${NODE_IMAGE}
ENV NODE_ENV=production SPECGATE_HOST=0.0.0.0 SPECGATE_DATA_DIR=/data
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/package ./
# A new volume takes its owner from the directory that it covers. 1000 is the base image's user "node".
RUN mkdir /data && chown 1000:1000 /data && ln -s /app/dist/gateway/cli/main.js /usr/local/bin/specgate
USER 1000:1000
EXPOSE 8080
CMD ["node", "dist/gateway/cli/main.js", "serve"]
