// Reads the node ids on standard input with node-opcua, and prints their types and values as JSON.
const { OPCUAClient, AttributeIds, DataType, OPCUACertificateManager } = require("node-opcua");

async function main(url, folder) {
  const ids = JSON.parse(require("fs").readFileSync(0, "utf8"));
  const clientCertificateManager = new OPCUACertificateManager({ rootFolder: folder });
  const client = OPCUAClient.create({ clientCertificateManager, connectionStrategy: { maxRetry: 0 } });
  const found = await client.withSessionAsync(url, async (session) => {
    const namespaces = await session.readNamespaceArray();
    const values = {};
    for (const id of ids) {
      const [, uri, name] = id.match(/^nsu=(.*?);s=(.*)$/);
      const nodeId = `ns=${namespaces.indexOf(uri)};s=${name}`;
      const { statusCode, value } = await session.read({ nodeId, attributeId: AttributeIds.Value });
      const content = ArrayBuffer.isView(value.value) ? Array.from(value.value) : [value.value];
      values[id] = [statusCode.name, DataType[value.dataType], content];
    }
    return values;
  });
  console.log("\n" + JSON.stringify(found));
}

main(...process.argv.slice(2)).then(() => process.stdout.write("", () => process.exit(0)));
