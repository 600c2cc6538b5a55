# Made from the table of routes; api.md says how.
openapi: 3.0.3
info:
  title: Packhouse
  version: "1"
  description: The API of the Open Build Service in its XML documents, and JSON below /packhouse/. Any other parameter is refused.
security: [{password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
components:
  securitySchemes:
    password: {type: http, scheme: basic}
    apiToken: {type: http, scheme: bearer}
    sshKey: {type: apiKey, in: header, name: Authorization, description: "Signature, as osc sends it."}
    session: {type: apiKey, in: cookie, name: packhouse_session}
    triggerToken: {type: apiKey, in: header, name: Authorization, description: "Token SECRET. The headers of forges serve too."}
    workerToken: {type: http, scheme: bearer}
  requestBodies:
    any:
      description: The document, file or comment, where the route takes one. Its Content-Type is not looked at.
      content: {"*/*": {}}
  responses:
    xml:
      description: The answer or, with a status of 400 or more, the refusal as <status code="CODE"><summary>.
    json:
      description: The answer or, with a status of 400 or more, the refusal as an object with code and message.
paths:
  "/about":
    get:
      tags: [about]
      summary: "Tell the server's version."
      security: []
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/architectures":
    get:
      tags: [architectures]
      summary: "List the names of architectures."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/architectures/{arch}":
    get:
      tags: [architectures]
      summary: "Show an architecture."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: arch, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/attribute":
    get:
      tags: [attribute]
      summary: "List the namespaces of attributes."
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/attribute/{namespace}":
    delete:
      tags: [attribute]
      summary: "Delete a namespace with all its attributes."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [attribute]
      summary: "List the attributes that a namespace defines."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/attribute/{namespace}/_meta":
    delete:
      tags: [attribute]
      summary: "Delete a namespace with all its attributes."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [attribute]
      summary: "Read a namespace."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [attribute]
      summary: "Create or change a namespace."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [attribute]
      summary: "Create or change a namespace."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/attribute/{namespace}/{name}":
    delete:
      tags: [attribute]
      summary: "Delete an attribute's definition and all its uses."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/attribute/{namespace}/{name}/_meta":
    delete:
      tags: [attribute]
      summary: "Delete an attribute's definition and all its uses."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [attribute]
      summary: "Read an attribute's definition."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [attribute]
      summary: "Define an attribute."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [attribute]
      summary: "Define an attribute."
      parameters:
        - {name: namespace, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build":
    get:
      tags: [build]
      summary: "List the projects."
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/_dispatchprios":
    get:
      tags: [build]
      summary: "Show the weights of projects in the queue."
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [build]
      summary: "Replace the weights of projects in the queue."
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/_workerstatus":
    get:
      tags: [build]
      summary: "List the workers, as /worker/_status does."
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}":
    get:
      tags: [build]
      summary: "List a project's repositories."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [build]
      summary: Do what cmd names.
      description: |
        - `rebuild`: Build packages again. Takes package, repository, arch, code.
        - `abortbuild`: Stop running builds, which then count as failed. Takes package, repository, arch, code.
        - `killbuild`: Do as abortbuild does. Takes package, repository, arch, code.
        - `restartbuild`: Start running builds again. Takes package, repository, arch, code.
        - `wipe`: Take results away. Takes package, repository, arch, code.
        - `unpublish`: Stop serving repositories, or packages in them. Takes package, repository, arch, code.
        - `sendsysrq`: Refuse: builds run in no virtual machine. Takes package, repository, arch, code, sysrq.
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: cmd, in: query, required: true, schema: {type: string, enum: [rebuild, abortbuild, killbuild, restartbuild, wipe, unpublish, sendsysrq]}}
        - {name: "arch", in: query, schema: {type: array, items: {type: string}}}
        - {name: "code", in: query, schema: {type: array, items: {type: string}}}
        - {name: "package", in: query, schema: {type: array, items: {type: string}}}
        - {name: "repository", in: query, schema: {type: array, items: {type: string}}}
        - {name: "sysrq", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/_result":
    get:
      tags: [build]
      summary: "Show the states of a project's packages, or wait for a change."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "arch", in: query, schema: {type: array, items: {type: string}}}
        - {name: "code", in: query, schema: {type: array, items: {type: string}}}
        - {name: "lastbuild", in: query, schema: {type: string}}
        - {name: "locallink", in: query, schema: {type: string}}
        - {name: "multibuild", in: query, schema: {type: string}}
        - {name: "oldstate", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: array, items: {type: string}}}
        - {name: "repository", in: query, schema: {type: array, items: {type: string}}}
        - {name: "view", in: query, schema: {type: array, items: {type: string}}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}":
    get:
      tags: [build]
      summary: "List a repository's architectures."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/_buildconfig":
    get:
      tags: [build]
      summary: "Show the project configs merged along a path."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: "path", in: query, schema: {type: array, items: {type: string}}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}":
    get:
      tags: [build]
      summary: "List the packages and flavors of a repository, or show its build id."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/_builddepinfo":
    get:
      tags: [build]
      summary: "Show which packages are built with which."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: "package", in: query, schema: {type: array, items: {type: string}}}
        - {name: "view", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/_jobhistory":
    get:
      tags: [build]
      summary: "List the builds that have ended."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: "code", in: query, schema: {type: array, items: {type: string}}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: array, items: {type: string}}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/_repository":
    get:
      tags: [build]
      summary: "List or download the binaries that builds can use."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: "binary", in: query, schema: {type: array, items: {type: string}}}
        - {name: "nometa", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
        - {name: "withccache", in: query, schema: {type: string}}
        - {name: "withevr", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/_repository/_buildinfo":
    post:
      tags: [build]
      summary: "Resolve a recipe that belongs to no package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: "add", in: query, schema: {type: array, items: {type: string}}}
        - {name: "debug", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/_repository/{file}":
    delete:
      tags: [build]
      summary: "Remove an uploaded binary."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: file, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [build]
      summary: "Download a binary by its package name."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: file, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [build]
      summary: "Upload a binary for builds to start from."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: file, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/{package}":
    get:
      tags: [build]
      summary: "List or download a package's results."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "binary", in: query, schema: {type: array, items: {type: string}}}
        - {name: "view", in: query, schema: {type: string}}
        - {name: "withccache", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/{package}/_buildinfo":
    get:
      tags: [build]
      summary: "Show the root of a package's next build."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "add", in: query, schema: {type: array, items: {type: string}}}
        - {name: "debug", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [build]
      summary: "Show the root for a changed recipe."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "add", in: query, schema: {type: array, items: {type: string}}}
        - {name: "debug", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/{package}/_history":
    get:
      tags: [build]
      summary: "List a package's successful builds."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/{package}/_log":
    get:
      tags: [build]
      summary: "Show or follow a build log."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "build", in: query, schema: {type: string}}
        - {name: "end", in: query, schema: {type: string}}
        - {name: "last", in: query, schema: {type: string}}
        - {name: "lastsucceeded", in: query, schema: {type: string}}
        - {name: "nostream", in: query, schema: {type: string}}
        - {name: "start", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/{package}/_reason":
    get:
      tags: [build]
      summary: "Say why the latest build was started."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/{package}/_status":
    get:
      tags: [build]
      summary: "Show a package's state."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/build/{project}/{repository}/{arch}/{package}/{file}":
    get:
      tags: [build]
      summary: "Download one result."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: file, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/comment/{id}":
    delete:
      tags: [comment]
      summary: "Delete a comment."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [comment]
      summary: "Replace the text of one's own comment."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/comment/{id}/history":
    get:
      tags: [comment]
      summary: "List the earlier texts of a comment."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/comments/package/{project}/{package}":
    get:
      tags: [comments]
      summary: "List the comments on a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [comments]
      summary: "Comment on a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "parent_id", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/comments/project/{project}":
    get:
      tags: [comments]
      summary: "List the comments on a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [comments]
      summary: "Comment on a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "parent_id", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/comments/request/{id}":
    get:
      tags: [comments]
      summary: "List the comments on a request."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [comments]
      summary: "Comment on a request."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - {name: "parent_id", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/comments/user":
    get:
      tags: [comments]
      summary: "List one's own latest comments."
      parameters:
        - {name: "before", in: query, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/configuration":
    get:
      tags: [configuration]
      summary: "Show the configuration."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [configuration]
      summary: "Change the settings that the body or the query names."
      parameters:
        - {name: "admin_email", in: query, schema: {type: string}}
        - {name: "allow_user_to_create_home_project", in: query, schema: {type: string}}
        - {name: "bugzilla_url", in: query, schema: {type: string}}
        - {name: "change_password", in: query, schema: {type: string}}
        - {name: "cleanup_after_days", in: query, schema: {type: string}}
        - {name: "cleanup_empty_projects", in: query, schema: {type: string}}
        - {name: "default_access_disabled", in: query, schema: {type: string}}
        - {name: "description", in: query, schema: {type: string}}
        - {name: "disable_publish_for_branches", in: query, schema: {type: string}}
        - {name: "disallow_group_creation", in: query, schema: {type: string}}
        - {name: "download_on_demand", in: query, schema: {type: string}}
        - {name: "download_url", in: query, schema: {type: string}}
        - {name: "name", in: query, schema: {type: string}}
        - {name: "obs_url", in: query, schema: {type: string}}
        - {name: "registration", in: query, schema: {type: string}}
        - {name: "title", in: query, schema: {type: string}}
        - {name: "tos_url", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/configuration.xml":
    get:
      tags: [configuration]
      summary: "Show the configuration."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [configuration]
      summary: "Change the settings that the body or the query names."
      parameters:
        - {name: "admin_email", in: query, schema: {type: string}}
        - {name: "allow_user_to_create_home_project", in: query, schema: {type: string}}
        - {name: "bugzilla_url", in: query, schema: {type: string}}
        - {name: "change_password", in: query, schema: {type: string}}
        - {name: "cleanup_after_days", in: query, schema: {type: string}}
        - {name: "cleanup_empty_projects", in: query, schema: {type: string}}
        - {name: "default_access_disabled", in: query, schema: {type: string}}
        - {name: "description", in: query, schema: {type: string}}
        - {name: "disable_publish_for_branches", in: query, schema: {type: string}}
        - {name: "disallow_group_creation", in: query, schema: {type: string}}
        - {name: "download_on_demand", in: query, schema: {type: string}}
        - {name: "download_url", in: query, schema: {type: string}}
        - {name: "name", in: query, schema: {type: string}}
        - {name: "obs_url", in: query, schema: {type: string}}
        - {name: "registration", in: query, schema: {type: string}}
        - {name: "title", in: query, schema: {type: string}}
        - {name: "tos_url", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/distributions":
    get:
      tags: [distributions]
      summary: "List the distributions that are offered to build against."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [distributions]
      summary: "Add a distribution."
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [distributions]
      summary: "Replace all distributions that were added."
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/distributions/bulk_replace":
    get:
      tags: [distributions]
      summary: "List the distributions that are offered to build against."
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [distributions]
      summary: "Replace all distributions that were added."
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/distributions/include_remotes":
    get:
      tags: [distributions]
      summary: "List the distributions that are offered to build against."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/distributions/{id}":
    delete:
      tags: [distributions]
      summary: "Remove a distribution that was added."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [distributions]
      summary: "Show a distribution that was added."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [distributions]
      summary: "Change a distribution that was added."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/group":
    get:
      tags: [group]
      summary: "List the groups."
      parameters:
        - {name: "login", in: query, schema: {type: string}}
        - {name: "prefix", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/group/{group}":
    delete:
      tags: [group]
      summary: "Delete a group."
      parameters:
        - {name: group, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [group]
      summary: "Show a group."
      parameters:
        - {name: group, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [group]
      summary: Do what cmd names.
      description: |
        - `add_user`: Add a member. Takes userid.
        - `remove_user`: Remove a member. Takes userid.
        - `set_email`: Set a group's address. Takes email.
      parameters:
        - {name: group, in: path, required: true, schema: {type: string}}
        - {name: cmd, in: query, required: true, schema: {type: string, enum: [add_user, remove_user, set_email]}}
        - {name: "email", in: query, schema: {type: string}}
        - {name: "userid", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [group]
      summary: "Replace or create a group."
      parameters:
        - {name: group, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/healthz":
    get:
      tags: [healthz]
      summary: "Tell that the server is up."
      security: []
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/issue_trackers":
    get:
      tags: [issue_trackers]
      summary: "List the issue trackers."
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [issue_trackers]
      summary: "Add an issue tracker."
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/issue_trackers/{tracker}":
    delete:
      tags: [issue_trackers]
      summary: "Delete an issue tracker."
      parameters:
        - {name: tracker, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [issue_trackers]
      summary: "Describe an issue tracker."
      parameters:
        - {name: tracker, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [issue_trackers]
      summary: "Add or change an issue tracker."
      parameters:
        - {name: tracker, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/issue_trackers/{tracker}/issues/{issue}":
    get:
      tags: [issue_trackers]
      summary: "Give the label and the address of an issue."
      parameters:
        - {name: tracker, in: path, required: true, schema: {type: string}}
        - {name: issue, in: path, required: true, schema: {type: string}, description: It may hold slashes.}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/metrics":
    get:
      tags: [metrics]
      summary: "Give the metrics in Prometheus's text format."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/my/notifications":
    get:
      tags: [my]
      summary: "List your notifications, the newest first."
      parameters:
        - {name: "group", in: query, schema: {type: string}}
        - {name: "kind", in: query, schema: {type: string}}
        - {name: "notifications_type", in: query, schema: {type: string}}
        - {name: "page", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
        - {name: "show_maximum", in: query, schema: {type: string}}
        - {name: "state", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/my/notifications/{id}":
    put:
      tags: [my]
      summary: "Mark a notification as read, or as unread if it is read."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/packhouse/v1/audit":
    get:
      tags: [packhouse]
      summary: "Read the audit log, the latest entry first."
      parameters:
        - {name: "action", in: query, schema: {type: string}}
        - {name: "address", in: query, schema: {type: string}}
        - {name: "before", in: query, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "request_id", in: query, schema: {type: string}}
        - {name: "since", in: query, schema: {type: string}}
        - {name: "subject", in: query, schema: {type: string}}
        - {name: "until", in: query, schema: {type: string}}
        - {name: "user", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/feed":
    delete:
      tags: [packhouse]
      summary: "Close your feed."
      responses: {default: {$ref: "#/components/responses/json"}}
    post:
      tags: [packhouse]
      summary: "Give your feed a new secret address."
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/groups/{name}/source":
    get:
      tags: [packhouse]
      summary: "Say where a group's members come from."
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    put:
      tags: [packhouse]
      summary: "Hand a group to a source."
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/impact/{project}/{package}":
    post:
      tags: [packhouse]
      summary: "Say what a change would rebuild and break."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "arch", in: query, schema: {type: array, items: {type: string}}}
        - {name: "repository", in: query, schema: {type: array, items: {type: string}}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/openapi.yaml":
    get:
      tags: [packhouse]
      summary: "Describe all routes."
      security: []
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/outlets":
    get:
      tags: [packhouse]
      summary: "Show what waits for the bus, the mail server and webhooks, and why."
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/outlets/retry":
    post:
      tags: [packhouse]
      summary: "Try the bus and all mail again now."
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/publications/{project}/{repository}":
    get:
      tags: [packhouse]
      summary: "List the publications that can be installed from, newest first."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/publications/{project}/{repository}/resume":
    post:
      tags: [packhouse]
      summary: "End a rollback, and publish the latest builds."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/publications/{project}/{repository}/{serial}":
    get:
      tags: [packhouse]
      summary: "Show a publication."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: serial, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/publications/{project}/{repository}/{serial}/diff":
    get:
      tags: [packhouse]
      summary: "Compare a publication with another, or with the one before."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: serial, in: path, required: true, schema: {type: string}}
        - {name: "from", in: query, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/publications/{project}/{repository}/{serial}/pin":
    delete:
      tags: [packhouse]
      summary: "Let a pinned publication expire."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: serial, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    put:
      tags: [packhouse]
      summary: "Keep a publication beyond its retention."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: serial, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/publications/{project}/{repository}/{serial}/rollback":
    post:
      tags: [packhouse]
      summary: "Publish a publication's packages again, and hold the repository there."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: serial, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/quotas":
    get:
      tags: [packhouse]
      summary: "List the quotas that are set."
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/quotas/{project}":
    delete:
      tags: [packhouse]
      summary: "Take a quota away."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    get:
      tags: [packhouse]
      summary: "Show what a project uses, and the quotas that apply to it."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    put:
      tags: [packhouse]
      summary: "Set the quota of a project, or with home:* the default for homes."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/registrations":
    get:
      tags: [packhouse]
      summary: "List the accounts that wait for confirmation."
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/session":
    delete:
      tags: [packhouse]
      summary: "End the session in the cookie."
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/subscriptions":
    delete:
      tags: [packhouse]
      summary: "Inherit all subscriptions again."
      parameters:
        - {name: "defaults", in: query, schema: {type: string}}
        - {name: "group", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    get:
      tags: [packhouse]
      summary: "List your subscriptions, a group's or the defaults."
      parameters:
        - {name: "defaults", in: query, schema: {type: string}}
        - {name: "group", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    post:
      tags: [packhouse]
      summary: "Change some subscriptions."
      parameters:
        - {name: "defaults", in: query, schema: {type: string}}
        - {name: "group", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/users/{login}/sessions":
    delete:
      tags: [packhouse]
      summary: "End all sessions of a user."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/users/{login}/source":
    get:
      tags: [packhouse]
      summary: "Say where an account comes from."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    put:
      tags: [packhouse]
      summary: "Hand an account to a source, or create one for it."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/users/{login}/ssh-keys":
    get:
      tags: [packhouse]
      summary: "List a user's SSH keys."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    post:
      tags: [packhouse]
      summary: "Add the public SSH key in the body."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/users/{login}/ssh-keys/{id}":
    delete:
      tags: [packhouse]
      summary: "Remove an SSH key."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/users/{login}/tokens":
    get:
      tags: [packhouse]
      summary: "List a user's API tokens."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    post:
      tags: [packhouse]
      summary: "Make an API token, and show its secret once."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/users/{login}/tokens/{id}":
    delete:
      tags: [packhouse]
      summary: "Revoke an API token."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/webhooks":
    get:
      tags: [packhouse]
      summary: "List your webhooks."
      responses: {default: {$ref: "#/components/responses/json"}}
    post:
      tags: [packhouse]
      summary: "Add a webhook, and show its secret once."
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/webhooks/{id}":
    delete:
      tags: [packhouse]
      summary: "Delete a webhook."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    get:
      tags: [packhouse]
      summary: "Show a webhook with its latest deliveries."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/webhooks/{id}/deliveries":
    post:
      tags: [packhouse]
      summary: "Send a webhook a ping, or one delivery again."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - {name: "again", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/why/{project}/{package}":
    get:
      tags: [packhouse]
      summary: "Explain a package's state."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "arch", in: query, schema: {type: array, items: {type: string}}}
        - {name: "binary", in: query, schema: {type: string}}
        - {name: "repository", in: query, schema: {type: array, items: {type: string}}}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/worker-tokens":
    get:
      tags: [packhouse]
      summary: "List the workers' tokens."
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/worker-tokens/{name}":
    delete:
      tags: [packhouse]
      summary: "Revoke a token, and end its workers' jobs."
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
    post:
      tags: [packhouse]
      summary: "Make a token for workers. Only this answer has its secret."
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/worker/claim":
    post:
      tags: [packhouse]
      summary: "Wait for a job."
      security: [{workerToken: []}]
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/worker/jobs/{id}/answer":
    post:
      tags: [packhouse]
      summary: "Tell what a recipe needs, and learn whether to build."
      security: [{workerToken: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/worker/jobs/{id}/blobs/{hash}":
    get:
      tags: [packhouse]
      summary: "Download one of a job's inputs."
      security: [{workerToken: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - {name: hash, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/worker/jobs/{id}/finish":
    post:
      tags: [packhouse]
      summary: "End a job."
      security: [{workerToken: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/worker/jobs/{id}/heartbeat":
    post:
      tags: [packhouse]
      summary: "Keep a job's lease."
      security: [{workerToken: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/worker/jobs/{id}/log":
    post:
      tags: [packhouse]
      summary: "Add to a job's log."
      security: [{workerToken: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/worker/jobs/{id}/results/{name}":
    put:
      tags: [packhouse]
      summary: "Upload one of a job's results."
      security: [{workerToken: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/worker/leave":
    post:
      tags: [packhouse]
      summary: "Say that a worker's slot stops."
      security: [{workerToken: []}]
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/workers":
    get:
      tags: [packhouse]
      summary: "List the workers' slots, with their tokens' names and their jobs."
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/workers/{name}/drain":
    post:
      tags: [packhouse]
      summary: "Give a worker, or one slot, no more jobs."
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/packhouse/v1/workers/{name}/resume":
    post:
      tags: [packhouse]
      summary: "Give a drained worker jobs again."
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/json"}}
  "/person":
    get:
      tags: [person]
      summary: "List the accounts."
      parameters:
        - {name: "confirmed", in: query, schema: {type: string}}
        - {name: "prefix", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [person]
      summary: "Register an account."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: cmd, in: query, required: true, schema: {type: string, enum: [register]}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/person/{login}":
    get:
      tags: [person]
      summary: "Show an account."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [person]
      summary: Do what cmd names.
      description: |
        - `change_password`: Set the password to the body's first line.
        - `lock`: Shut an account out.
        - `delete`: Erase all of an account but its login.
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
        - {name: cmd, in: query, required: true, schema: {type: string, enum: [change_password, lock, delete]}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [person]
      summary: "Change or create an account."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/person/{login}/group":
    get:
      tags: [person]
      summary: "List the groups of a user."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/person/{login}/token":
    get:
      tags: [person]
      summary: "List a user's trigger tokens."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [person]
      summary: Do what cmd names.
      description: |
        - Without cmd: Make a trigger token. Takes operation, project, package, description, scm_token.
        - `create`: Make a trigger token, as osc asks. Takes operation, project, package, description, scm_token.
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
        - {name: cmd, in: query, required: false, schema: {type: string, enum: [create]}}
        - {name: "description", in: query, schema: {type: string}}
        - {name: "operation", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
        - {name: "scm_token", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/person/{login}/token/{id}":
    delete:
      tags: [person]
      summary: "Delete a trigger token."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [person]
      summary: "Describe, enable or disable a trigger token."
      parameters:
        - {name: login, in: path, required: true, schema: {type: string}}
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/public/about":
    get:
      tags: [public]
      summary: "Tell the server's version."
      security: []
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/public/configuration":
    get:
      tags: [public]
      summary: "Show the configuration."
      security: []
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/public/configuration.xml":
    get:
      tags: [public]
      summary: "Show the configuration."
      security: []
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/public/distributions":
    get:
      tags: [public]
      summary: "List the distributions that are offered to build against."
      security: []
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/public/source/{project}/{package}":
    get:
      tags: [public]
      summary: "List the files of a revision, where osc 0.169 asks for them."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "changes", in: query, schema: {type: string}}
        - {name: "deleted", in: query, schema: {type: string}}
        - {name: "emptylink", in: query, schema: {type: string}}
        - {name: "expand", in: query, schema: {type: string}}
        - {name: "lastworking", in: query, schema: {type: string}}
        - {name: "linkrev", in: query, schema: {type: string}}
        - {name: "meta", in: query, schema: {type: string}}
        - {name: "nofilename", in: query, schema: {type: string}}
        - {name: "rev", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
        - {name: "withlinked", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/published":
    get:
      tags: [published]
      summary: "List the projects that have published."
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/published/{project}":
    get:
      tags: [published]
      summary: "List a project's published repositories."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/published/{project}/{repository}/{path}":
    get:
      tags: [published]
      summary: "List or download published files, or show the status."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: path, in: path, required: true, schema: {type: string}, description: It may hold slashes.}
        - {name: "view", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/readyz":
    get:
      tags: [readyz]
      summary: "Tell whether the server should be sent requests."
      security: []
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/repositories/{path}":
    get:
      tags: [repositories]
      summary: "Serve published repositories to package managers."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: path, in: path, required: true, schema: {type: string}, description: It may hold slashes.}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/request":
    get:
      tags: [request]
      summary: "List the requests that fit a filter, the newest first."
      parameters:
        - {name: "group", in: query, schema: {type: string}}
        - {name: "ids", in: query, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: string}}
        - {name: "priorities", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
        - {name: "review_states", in: query, schema: {type: string}}
        - {name: "reviewstates", in: query, schema: {type: string}}
        - {name: "roles", in: query, schema: {type: string}}
        - {name: "states", in: query, schema: {type: string}}
        - {name: "subprojects", in: query, schema: {type: string}}
        - {name: "types", in: query, schema: {type: string}}
        - {name: "user", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
        - {name: "withfullhistory", in: query, schema: {type: string}}
        - {name: "withhistory", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [request]
      summary: "Create a request."
      parameters:
        - {name: cmd, in: query, required: true, schema: {type: string, enum: [create]}}
        - {name: "addrevision", in: query, schema: {type: string}}
        - {name: "enforce_branching", in: query, schema: {type: string}}
        - {name: "ignore_delegate", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/request/{id}":
    get:
      tags: [request]
      summary: "Show a request with all its actions."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - {name: "withfullhistory", in: query, schema: {type: string}}
        - {name: "withhistory", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [request]
      summary: Do what cmd names.
      description: |
        - `addreview`: Ask a user, a group, a project or a package for a review. Takes by_user, by_group, by_project, by_package, comment.
        - `changereviewstate`: Accept, decline, supersede or reopen a review. Takes by_user, by_group, by_project, by_package, comment, newstate, superseded_by.
        - `assignreview`: Hand a review over to one user, or take it back. Takes by_group, by_project, by_package, comment, reviewer, revert.
        - `diff`: Show what the actions of a request change. Takes view, unified, filelimit, tarlimit, withissues, onlyissues, file, file[], diff_to_superseded, limit, offset.
        - `changestate`: Accept, decline, revoke, supersede, reopen or wipe a request. Takes newstate, superseded_by, force, comment, keep_packages_locked.
        - `setpriority`: Set the priority of a request. Takes priority, comment.
        - `approve`: Have a request accepted once its reviews are. Takes comment.
        - `cancelapproval`: Withdraw the approval of a request. Takes comment.
        - `setacceptat`: Have a request accepted at a time. Takes time, comment.
        - `setincident`: Have a request for an incident merged into one that exists. Takes incident, comment.
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - {name: cmd, in: query, required: true, schema: {type: string, enum: [addreview, changereviewstate, assignreview, diff, changestate, setpriority, approve, cancelapproval, setacceptat, setincident]}}
        - {name: "by_group", in: query, schema: {type: string}}
        - {name: "by_package", in: query, schema: {type: string}}
        - {name: "by_project", in: query, schema: {type: string}}
        - {name: "by_user", in: query, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "diff_to_superseded", in: query, schema: {type: string}}
        - {name: "file", in: query, schema: {type: array, items: {type: string}}}
        - {name: "file[]", in: query, schema: {type: array, items: {type: string}}}
        - {name: "filelimit", in: query, schema: {type: string}}
        - {name: "force", in: query, schema: {type: string}}
        - {name: "incident", in: query, schema: {type: string}}
        - {name: "keep_packages_locked", in: query, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "newstate", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
        - {name: "onlyissues", in: query, schema: {type: string}}
        - {name: "priority", in: query, schema: {type: string}}
        - {name: "revert", in: query, schema: {type: string}}
        - {name: "reviewer", in: query, schema: {type: string}}
        - {name: "superseded_by", in: query, schema: {type: string}}
        - {name: "tarlimit", in: query, schema: {type: string}}
        - {name: "time", in: query, schema: {type: string}}
        - {name: "unified", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
        - {name: "withissues", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/issue":
    get:
      tags: [search]
      summary: "Find issues that sources mention."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find issues that sources mention."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/missing_owner":
    get:
      tags: [search]
      summary: "Find the packages that nobody is responsible for."
      parameters:
        - {name: "attribute", in: query, schema: {type: string}}
        - {name: "devel", in: query, schema: {type: string}}
        - {name: "filter", in: query, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find the packages that nobody is responsible for."
      parameters:
        - {name: "attribute", in: query, schema: {type: string}}
        - {name: "devel", in: query, schema: {type: string}}
        - {name: "filter", in: query, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/owner":
    get:
      tags: [search]
      summary: "Find who is responsible for what."
      parameters:
        - {name: "attribute", in: query, schema: {type: string}}
        - {name: "binary", in: query, schema: {type: string}}
        - {name: "devel", in: query, schema: {type: string}}
        - {name: "filter", in: query, schema: {type: string}}
        - {name: "group", in: query, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
        - {name: "user", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find who is responsible for what."
      parameters:
        - {name: "attribute", in: query, schema: {type: string}}
        - {name: "binary", in: query, schema: {type: string}}
        - {name: "devel", in: query, schema: {type: string}}
        - {name: "filter", in: query, schema: {type: string}}
        - {name: "group", in: query, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
        - {name: "user", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/package":
    get:
      tags: [search]
      summary: "Find the meta of packages."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find the meta of packages."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/package/id":
    get:
      tags: [search]
      summary: "Find the names of packages."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find the names of packages."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/person":
    get:
      tags: [search]
      summary: "Find accounts."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find accounts."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/project":
    get:
      tags: [search]
      summary: "Find the meta of projects."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find the meta of projects."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/project/id":
    get:
      tags: [search]
      summary: "Find the names of projects."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find the names of projects."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/published/binary/id":
    get:
      tags: [search]
      summary: "Find published binaries."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find published binaries."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/released/binary":
    get:
      tags: [search]
      summary: "Find the records of released binaries."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find the records of released binaries."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/released/binary/id":
    get:
      tags: [search]
      summary: "Find the names of released binaries."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [search]
      summary: "Find the names of released binaries."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/request":
    get:
      tags: [search]
      summary: "Find requests by an XPath predicate."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
        - {name: "withfullhistory", in: query, schema: {type: string}}
        - {name: "withhistory", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/search/request/id":
    get:
      tags: [search]
      summary: "Find the ids of requests by an XPath predicate."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "match", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source":
    get:
      tags: [source]
      summary: "List the projects."
      parameters:
        - {name: "deleted", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [source]
      summary: "Branch the sources of a request, or a package wherever it is maintained."
      parameters:
        - {name: cmd, in: query, required: true, schema: {type: string, enum: [branch]}}
        - {name: "add_repositories", in: query, schema: {type: string}}
        - {name: "add_repositories_block", in: query, schema: {type: string}}
        - {name: "add_repositories_rebuild", in: query, schema: {type: string}}
        - {name: "attribute", in: query, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "dryrun", in: query, schema: {type: string}}
        - {name: "force", in: query, schema: {type: string}}
        - {name: "ignoredevel", in: query, schema: {type: string}}
        - {name: "maintenance", in: query, schema: {type: string}}
        - {name: "noaccess", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: string}}
        - {name: "request", in: query, schema: {type: string}}
        - {name: "target_project", in: query, schema: {type: string}}
        - {name: "update_project_attribute", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}":
    delete:
      tags: [source]
      summary: "Delete a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "force", in: query, schema: {type: string}}
        - {name: "remove_linking_repositories", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [source]
      summary: "List the packages of a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "changes", in: query, schema: {type: string}}
        - {name: "deleted", in: query, schema: {type: string}}
        - {name: "expand", in: query, schema: {type: string}}
        - {name: "nofilename", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: array, items: {type: string}}}
        - {name: "view", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [source]
      summary: Do what cmd names.
      description: |
        - `undelete`: Bring a deleted project back. Takes comment.
        - `set_flag`: Set a flag of a project. Takes flag, repository, arch, comment, status.
        - `remove_flag`: Remove a flag of a project. Takes flag, repository, arch, comment.
        - `unlock`: Unlock a project. Takes comment.
        - `release`: Release all packages of a project. Takes repository, arch, target_project, target_repository, comment, nodelay, setrelease.
        - `createkey`: Give a project a new key. Takes comment.
        - `extendkey`: Extend a project's key. Takes comment.
        - `createmaintenanceincident`: Open an empty incident. The body is its description. Takes noaccess.
        - `retract`: Delete all that an incident has released. Takes comment.
        - `createpatchinfo`: Create a patchinfo with the issues that the project's branches fix. Takes name, comment, force.
        - `addchannels`: Branch the channels that list binaries of any package. Takes mode.
        - `modifychannels`: Add the repositories of the targets of all channels. Takes mode.
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: cmd, in: query, required: true, schema: {type: string, enum: [undelete, set_flag, remove_flag, unlock, release, createkey, extendkey, createmaintenanceincident, retract, createpatchinfo, addchannels, modifychannels]}}
        - {name: "arch", in: query, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "flag", in: query, schema: {type: string}}
        - {name: "force", in: query, schema: {type: string}}
        - {name: "mode", in: query, schema: {type: string}}
        - {name: "name", in: query, schema: {type: string}}
        - {name: "noaccess", in: query, schema: {type: string}}
        - {name: "nodelay", in: query, schema: {type: string}}
        - {name: "repository", in: query, schema: {type: string}}
        - {name: "setrelease", in: query, schema: {type: string}}
        - {name: "status", in: query, schema: {type: string}}
        - {name: "target_project", in: query, schema: {type: string}}
        - {name: "target_repository", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/_attribute":
    get:
      tags: [source]
      summary: "List the attributes of a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "with_default", in: query, schema: {type: string}}
        - {name: "with_project", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [source]
      summary: "Set attributes of a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/_attribute/{attribute}":
    delete:
      tags: [source]
      summary: "Remove an attribute from a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [source]
      summary: "Read an attribute of a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
        - {name: "with_default", in: query, schema: {type: string}}
        - {name: "with_project", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [source]
      summary: "Set an attribute of a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [source]
      summary: "Set an attribute of a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/_config":
    delete:
      tags: [source]
      summary: "Empty the project config."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [source]
      summary: "Read the project config."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "deleted", in: query, schema: {type: string}}
        - {name: "rev", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [source]
      summary: "Replace the project config."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "force", in: query, schema: {type: string}}
        - {name: "user", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/_keyinfo":
    get:
      tags: [source]
      summary: "Describe the keys that a project signs with."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/_meta":
    get:
      tags: [source]
      summary: "Read the meta of a project."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "deleted", in: query, schema: {type: string}}
        - {name: "meta", in: query, schema: {type: string}}
        - {name: "rev", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [source]
      summary: "Create a project, or change its meta."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "force", in: query, schema: {type: string}}
        - {name: "remove_linking_repositories", in: query, schema: {type: string}}
        - {name: "user", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/_pattern":
    get:
      tags: [source]
      summary: "List a project's patterns."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/_pattern/{name}":
    delete:
      tags: [source]
      summary: "Delete a pattern."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [source]
      summary: "Show a pattern."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [source]
      summary: "Store a pattern."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/_project/_pubkey":
    get:
      tags: [source]
      summary: "Show a project's own public key."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "meta", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/_project/_sslcert":
    get:
      tags: [source]
      summary: "Say that the project has no certificate."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "meta", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/_pubkey":
    delete:
      tags: [source]
      summary: "Destroy a project's own key."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [source]
      summary: "Show a project's own public key."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/{package}":
    delete:
      tags: [source]
      summary: "Delete a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "force", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [source]
      summary: "List the files of a revision."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "changes", in: query, schema: {type: string}}
        - {name: "deleted", in: query, schema: {type: string}}
        - {name: "emptylink", in: query, schema: {type: string}}
        - {name: "expand", in: query, schema: {type: string}}
        - {name: "lastworking", in: query, schema: {type: string}}
        - {name: "linkrev", in: query, schema: {type: string}}
        - {name: "meta", in: query, schema: {type: string}}
        - {name: "nofilename", in: query, schema: {type: string}}
        - {name: "rev", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
        - {name: "withlinked", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [source]
      summary: Do what cmd names.
      description: |
        - `undelete`: Bring a deleted package back. Takes comment.
        - `set_flag`: Set a flag of a package. Takes flag, repository, arch, comment, status.
        - `remove_flag`: Remove a flag of a package. Takes flag, repository, arch, comment.
        - `unlock`: Unlock a package. Takes comment.
        - `commitfilelist`: Commit a list of files, or learn which of them must be sent first. Takes comment, user, keeplink, withvalidate, linkrev, repairlink.
        - `commit`: Commit the upload revision. Takes comment, user, keeplink, rev, linkrev, repairlink.
        - `deleteuploadrev`: Drop the upload revision.
        - `copy`: Commit the files of another package or revision. Takes comment, user, keeplink, oproject, opackage, orev, olinkrev, expand, linkrev, repairlink.
        - `linktobranch`: Make a branch of a link. Takes comment, user, linkrev.
        - `showlinked`: List the packages that link to this one.
        - `getprojectservices`: List the source services that osc is to run before a commit.
        - `branch`: Branch a package. Takes target_project, force, noaccess, add_repositories, add_repositories_rebuild, add_repositories_block, comment, target_package, rev, linkrev, ignoredevel, missingok, newinstance, extend_package_names, maintenance, update_project_attribute.
        - `diff`: Compare a revision with an older one, or with another package. Takes view, unified, filelimit, tarlimit, withissues, onlyissues, file, file[], rev, meta, expand, linkrev, olinkrev, oproject, opackage, orev, missingok.
        - `linkdiff`: Compare what a link stands for with its target. Takes view, unified, filelimit, tarlimit, withissues, onlyissues, file, file[], rev, linkrev.
        - `release`: Release a package's sources and binaries. Takes repository, arch, target_project, target_repository, comment, nodelay, setrelease.
        - `updatepatchinfo`: Add to a patchinfo the issues that the project's branches fix.
        - `addchannels`: Branch the channels that list binaries of a package. Takes mode.
        - `enablechannel`: Add the repositories of all targets of a channel.
        - `addcontainers`: Branch the containers that hold binaries of a package, of which there are none. Takes extend_package_names.
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: cmd, in: query, required: true, schema: {type: string, enum: [undelete, set_flag, remove_flag, unlock, commitfilelist, commit, deleteuploadrev, copy, linktobranch, showlinked, getprojectservices, branch, diff, linkdiff, release, updatepatchinfo, addchannels, enablechannel, addcontainers]}}
        - {name: "add_repositories", in: query, schema: {type: string}}
        - {name: "add_repositories_block", in: query, schema: {type: string}}
        - {name: "add_repositories_rebuild", in: query, schema: {type: string}}
        - {name: "arch", in: query, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "expand", in: query, schema: {type: string}}
        - {name: "extend_package_names", in: query, schema: {type: string}}
        - {name: "file", in: query, schema: {type: array, items: {type: string}}}
        - {name: "file[]", in: query, schema: {type: array, items: {type: string}}}
        - {name: "filelimit", in: query, schema: {type: string}}
        - {name: "flag", in: query, schema: {type: string}}
        - {name: "force", in: query, schema: {type: string}}
        - {name: "ignoredevel", in: query, schema: {type: string}}
        - {name: "keeplink", in: query, schema: {type: string}}
        - {name: "linkrev", in: query, schema: {type: string}}
        - {name: "maintenance", in: query, schema: {type: string}}
        - {name: "meta", in: query, schema: {type: string}}
        - {name: "missingok", in: query, schema: {type: string}}
        - {name: "mode", in: query, schema: {type: string}}
        - {name: "newinstance", in: query, schema: {type: string}}
        - {name: "noaccess", in: query, schema: {type: string}}
        - {name: "nodelay", in: query, schema: {type: string}}
        - {name: "olinkrev", in: query, schema: {type: string}}
        - {name: "onlyissues", in: query, schema: {type: string}}
        - {name: "opackage", in: query, schema: {type: string}}
        - {name: "oproject", in: query, schema: {type: string}}
        - {name: "orev", in: query, schema: {type: string}}
        - {name: "repairlink", in: query, schema: {type: string}}
        - {name: "repository", in: query, schema: {type: string}}
        - {name: "rev", in: query, schema: {type: string}}
        - {name: "setrelease", in: query, schema: {type: string}}
        - {name: "status", in: query, schema: {type: string}}
        - {name: "target_package", in: query, schema: {type: string}}
        - {name: "target_project", in: query, schema: {type: string}}
        - {name: "target_repository", in: query, schema: {type: string}}
        - {name: "tarlimit", in: query, schema: {type: string}}
        - {name: "unified", in: query, schema: {type: string}}
        - {name: "update_project_attribute", in: query, schema: {type: string}}
        - {name: "user", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
        - {name: "withissues", in: query, schema: {type: string}}
        - {name: "withvalidate", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/{package}/_attribute":
    get:
      tags: [source]
      summary: "List the attributes of a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "with_default", in: query, schema: {type: string}}
        - {name: "with_project", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [source]
      summary: "Set attributes of a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/{package}/_attribute/{attribute}":
    delete:
      tags: [source]
      summary: "Remove an attribute from a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [source]
      summary: "Read an attribute of a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
        - {name: "with_default", in: query, schema: {type: string}}
        - {name: "with_project", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [source]
      summary: "Set an attribute of a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [source]
      summary: "Set an attribute of a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/{package}/_history":
    get:
      tags: [source]
      summary: "List the revisions of a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "deleted", in: query, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "meta", in: query, schema: {type: string}}
        - {name: "rev", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/{package}/_meta":
    get:
      tags: [source]
      summary: "Read the meta of a package."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "deleted", in: query, schema: {type: string}}
        - {name: "expand", in: query, schema: {type: string}}
        - {name: "meta", in: query, schema: {type: string}}
        - {name: "rev", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [source]
      summary: "Create a package, or change its meta."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "force", in: query, schema: {type: string}}
        - {name: "user", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/{package}/{binary}/_attribute":
    get:
      tags: [source]
      summary: "List the attributes of a binary."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: binary, in: path, required: true, schema: {type: string}}
        - {name: "with_default", in: query, schema: {type: string}}
        - {name: "with_project", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [source]
      summary: "Set attributes of a binary."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: binary, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/{package}/{binary}/_attribute/{attribute}":
    delete:
      tags: [source]
      summary: "Remove an attribute from a binary."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: binary, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [source]
      summary: "Read an attribute of a binary."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: binary, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
        - {name: "with_default", in: query, schema: {type: string}}
        - {name: "with_project", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [source]
      summary: "Set an attribute of a binary."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: binary, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [source]
      summary: "Set an attribute of a binary."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: binary, in: path, required: true, schema: {type: string}}
        - {name: attribute, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/source/{project}/{package}/{file}":
    delete:
      tags: [source]
      summary: "Remove a source file."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: file, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "keeplink", in: query, schema: {type: string}}
        - {name: "rev", in: query, schema: {type: string}}
        - {name: "user", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [source]
      summary: "Download a source file."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: file, in: path, required: true, schema: {type: string}}
        - {name: "deleted", in: query, schema: {type: string}}
        - {name: "expand", in: query, schema: {type: string}}
        - {name: "linkrev", in: query, schema: {type: string}}
        - {name: "meta", in: query, schema: {type: string}}
        - {name: "rev", in: query, schema: {type: string}}
        - {name: "view", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [source]
      summary: "Add or replace a source file."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
        - {name: file, in: path, required: true, schema: {type: string}}
        - {name: "comment", in: query, schema: {type: string}}
        - {name: "keeplink", in: query, schema: {type: string}}
        - {name: "rev", in: query, schema: {type: string}}
        - {name: "user", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/staging/{project}/backlog":
    get:
      tags: [staging]
      summary: "List the requests that are neither staged nor excluded."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/staging/{project}/excluded_requests":
    delete:
      tags: [staging]
      summary: "Return excluded requests to the backlog."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [staging]
      summary: "List the excluded requests."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "offset", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [staging]
      summary: "Exclude requests from the backlog."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/staging/{project}/staged_requests":
    delete:
      tags: [staging]
      summary: "Return staged requests to the backlog."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/staging/{project}/staging_projects":
    get:
      tags: [staging]
      summary: "List the staging projects."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "history", in: query, schema: {type: string}}
        - {name: "requests", in: query, schema: {type: string}}
        - {name: "status", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [staging]
      summary: "Add staging projects, new or existing."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/staging/{project}/staging_projects/{staging}":
    get:
      tags: [staging]
      summary: "Show a staging project."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: staging, in: path, required: true, schema: {type: string}}
        - {name: "history", in: query, schema: {type: string}}
        - {name: "requests", in: query, schema: {type: string}}
        - {name: "status", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/staging/{project}/staging_projects/{staging}/accept":
    post:
      tags: [staging]
      summary: "Accept all requests of a staging project, or none."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: staging, in: path, required: true, schema: {type: string}}
        - {name: "force", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/staging/{project}/staging_projects/{staging}/copy/{name}":
    post:
      tags: [staging]
      summary: "Add a staging project that is set up like another."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: staging, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/staging/{project}/staging_projects/{staging}/staged_requests":
    delete:
      tags: [staging]
      summary: "Return requests of a staging project to the backlog."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: staging, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [staging]
      summary: "List the requests of a staging project."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: staging, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [staging]
      summary: "Stage requests, or move them from other staging projects."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: staging, in: path, required: true, schema: {type: string}}
        - {name: "remove_exclusion", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/staging/{project}/workflow":
    delete:
      tags: [staging]
      summary: "End a staging workflow."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: "with_staging_projects", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [staging]
      summary: "Show the managers of a staging workflow."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [staging]
      summary: "Give a project a staging workflow with two staging projects."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [staging]
      summary: "Change the managers of a staging workflow."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/active_request_creators/{project}":
    get:
      tags: [statistics]
      summary: "Count who made requests to a project, by month."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/activity/{project}":
    get:
      tags: [statistics]
      summary: "Tell how active a project is."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/activity/{project}/{package}":
    get:
      tags: [statistics]
      summary: "Tell how active a package is."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/added_timestamp/{project}":
    get:
      tags: [statistics]
      summary: "Tell when a project was created."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/added_timestamp/{project}/{package}":
    get:
      tags: [statistics]
      summary: "Tell when a package was created."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/global_counters":
    get:
      tags: [statistics]
      summary: "Count the packages, projects, users and repositories."
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/latest_added":
    get:
      tags: [statistics]
      summary: "List the newest projects and packages."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/latest_updated":
    get:
      tags: [statistics]
      summary: "List the projects and packages that changed last."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
        - {name: "pkgfilter", in: query, schema: {type: string}}
        - {name: "prjfilter", in: query, schema: {type: string}}
        - {name: "timelimit", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/most_active_packages":
    get:
      tags: [statistics]
      summary: "List the most active packages."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/most_active_projects":
    get:
      tags: [statistics]
      summary: "List the most active projects."
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/updated_timestamp/{project}":
    get:
      tags: [statistics]
      summary: "Tell when a project last changed."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/statistics/updated_timestamp/{project}/{package}":
    get:
      tags: [statistics]
      summary: "Tell when a package last changed."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: package, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status/messages":
    get:
      tags: [status]
      summary: "List the status messages, the newest first."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [status]
      summary: "Add a status message."
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status/messages/{id}":
    delete:
      tags: [status]
      summary: "Delete a status message."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [status]
      summary: "Show a status message."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [status]
      summary: "Change a status message."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_message":
    get:
      tags: [status_message]
      summary: "List the status messages, the newest first."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: "limit", in: query, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [status_message]
      summary: "Add a status message."
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_message/{id}":
    delete:
      tags: [status_message]
      summary: "Delete a status message."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    get:
      tags: [status_message]
      summary: "Show a status message."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    put:
      tags: [status_message]
      summary: "Change a status message."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_reports/built/{project}/{repository}/{arch}/reports/{uuid}":
    get:
      tags: [status_reports]
      summary: "Show the checks of the results of an architecture."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: uuid, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [status_reports]
      summary: "Report a check of the results of an architecture."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: uuid, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_reports/built_repositories/{project}/{repository}/{arch}/required_checks":
    get:
      tags: [status_reports]
      summary: "List the checks that an architecture requires of what it builds."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [status_reports]
      summary: "Add to the checks that an architecture requires of what it builds."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_reports/built_repositories/{project}/{repository}/{arch}/required_checks/{name}":
    delete:
      tags: [status_reports]
      summary: "Remove one of the checks that an architecture requires of what it builds."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: arch, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_reports/projects/{project}/required_checks":
    get:
      tags: [status_reports]
      summary: "List the checks that a project requires of requests."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [status_reports]
      summary: "Add to the checks that a project requires of requests."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_reports/projects/{project}/required_checks/{name}":
    delete:
      tags: [status_reports]
      summary: "Remove one of the checks that a project requires of requests."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_reports/published/{project}/{repository}/reports/{uuid}":
    get:
      tags: [status_reports]
      summary: "Show the checks of a publication."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: uuid, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [status_reports]
      summary: "Report a check of a publication."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: uuid, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_reports/repositories/{project}/{repository}/required_checks":
    get:
      tags: [status_reports]
      summary: "List the checks that a repository requires of what it publishes."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [status_reports]
      summary: "Add to the checks that a repository requires of what it publishes."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_reports/repositories/{project}/{repository}/required_checks/{name}":
    delete:
      tags: [status_reports]
      summary: "Remove one of the checks that a repository requires of what it publishes."
      parameters:
        - {name: project, in: path, required: true, schema: {type: string}}
        - {name: repository, in: path, required: true, schema: {type: string}}
        - {name: name, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_reports/requests/{id}/reports":
    get:
      tags: [status_reports]
      summary: "Show the checks of a request as it is now."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [status_reports]
      summary: "Report a check of a request as it is now."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/status_reports/requests/{id}/reports/{uuid}":
    get:
      tags: [status_reports]
      summary: "Show the checks of one state of a request's sources."
      security: [{}, {password: []}, {apiToken: []}, {sshKey: []}, {session: []}]
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - {name: uuid, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
    post:
      tags: [status_reports]
      summary: "Report a check of one state of a request's sources."
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - {name: uuid, in: path, required: true, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/trigger":
    post:
      tags: [trigger]
      summary: "Start the operation of a trigger token."
      security: [{triggerToken: []}]
      parameters:
        - {name: "arch", in: query, schema: {type: string}}
        - {name: "architecture", in: query, schema: {type: string}}
        - {name: "filter_source_repository", in: query, schema: {type: string}}
        - {name: "id", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
        - {name: "repository", in: query, schema: {type: string}}
        - {name: "setrelease", in: query, schema: {type: string}}
        - {name: "targetproject", in: query, schema: {type: string}}
        - {name: "targetrepository", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/trigger/webhook":
    post:
      tags: [trigger]
      summary: "Start the operation of a trigger token, from a forge."
      security: [{triggerToken: []}]
      parameters:
        - {name: "arch", in: query, schema: {type: string}}
        - {name: "architecture", in: query, schema: {type: string}}
        - {name: "filter_source_repository", in: query, schema: {type: string}}
        - {name: "id", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
        - {name: "repository", in: query, schema: {type: string}}
        - {name: "setrelease", in: query, schema: {type: string}}
        - {name: "targetproject", in: query, schema: {type: string}}
        - {name: "targetrepository", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/trigger/{operation}":
    post:
      tags: [trigger]
      summary: "Start a rebuild, release or wipe with a token of that kind."
      security: [{triggerToken: []}]
      parameters:
        - {name: operation, in: path, required: true, schema: {type: string}}
        - {name: "arch", in: query, schema: {type: string}}
        - {name: "architecture", in: query, schema: {type: string}}
        - {name: "filter_source_repository", in: query, schema: {type: string}}
        - {name: "id", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
        - {name: "repository", in: query, schema: {type: string}}
        - {name: "setrelease", in: query, schema: {type: string}}
        - {name: "targetproject", in: query, schema: {type: string}}
        - {name: "targetrepository", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/user/rss_notifications/{secret}":
    get:
      tags: [user]
      summary: "Give the notifications of the feed with a secret as RSS."
      security: []
      parameters:
        - {name: secret, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/worker":
    post:
      tags: [worker]
      summary: "List the workers that meet a package's constraints."
      parameters:
        - {name: cmd, in: query, required: true, schema: {type: string, enum: [checkconstraints]}}
        - {name: "arch", in: query, schema: {type: string}}
        - {name: "package", in: query, schema: {type: string}}
        - {name: "project", in: query, schema: {type: string}}
        - {name: "repository", in: query, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/any"}
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/worker/_status":
    get:
      tags: [worker]
      summary: "List the workers and their jobs."
      responses: {default: {$ref: "#/components/responses/xml"}}
  "/worker/{worker}":
    get:
      tags: [worker]
      summary: "Describe one worker."
      parameters:
        - {name: worker, in: path, required: true, schema: {type: string}}
      responses: {default: {$ref: "#/components/responses/xml"}}
