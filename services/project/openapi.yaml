openapi: 3.1.0
info:
  title: Project service
  version: 1.0.0
  description: Sample projects. This service joined while the gateway ran, and goes when it stops.
tags:
  - name: Projects
paths:
  /:
    get:
      tags: [Projects]
      operationId: findAll
      summary: List projects
      responses:
        "200":
          description: The projects
          content:
            application/json:
              schema: { type: array, items: { $ref: "#/components/schemas/Project" } }
  /{id}:
    get:
      tags: [Projects]
      operationId: findById
      summary: Read a project
      parameters:
        - { name: id, in: path, required: true, schema: { type: integer }, example: 1 }
      responses:
        "200":
          description: The project
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Project" }
        "404":
          description: No project has this id
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
components:
  schemas:
    Project:
      type: object
      required: [id, name, departmentId, due]
      properties:
        id: { type: integer }
        name: { type: string }
        departmentId: { type: integer }
        due: { type: [string, "null"], format: date }
    Error:
      type: object
      required: [message]
      properties:
        message: { type: string }
