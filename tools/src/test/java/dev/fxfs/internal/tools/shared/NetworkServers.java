package dev.fxfs.internal.tools.shared;

import dev.fxfs.internal.cluster.kv.Deadline;
import dev.fxfs.internal.s3.client.S3Server;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.shared.TestNetwork.Machine;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/** Three etcd members and an object store, each on a machine of a {@link TestNetwork}. */
final class NetworkServers {
  /** Prints the reply to an HTTP GET of a port and path on the machine's own address. */
  private static final String GET =
      "exec 3<>/dev/tcp/$1/$2; printf 'GET %s HTTP/1.0\\r\\nHost: %s\\r\\n\\r\\n' $3 $1 >&3; cat <&3";

  private final List<Machine> members = new ArrayList<>();
  private final Machine objectStore;

  /** Returns before they serve. They end with the sandbox. */
  NetworkServers(Sandbox box, TestNetwork network) throws IOException, InterruptedException {
    Sandbox.assumeProgram("etcd");
    Path minio = S3Server.installed("minio");
    box.export(S3Server.ENVIRONMENT);
    for (int member = 0; member < 3; member++) {
      members.add(network.addMachine());
    }
    String peers =
        members.stream()
            .map(each -> "%1$s=http://%1$s:2380".formatted(each.address()))
            .collect(Collectors.joining(","));
    String etcd =
        """
        unset {http,https,all}_proxy {HTTP,HTTPS,ALL}_PROXY
        exec etcd --name=$1 --data-dir=etcd-$1 --initial-cluster=$2 --pre-vote \
          --{listen,advertise}-client-urls=http://$1:2379 \
          --{listen,initial-advertise}-peer-urls=http://$1:2380
        """;
    for (Machine member : members) {
      member.start(etcd, member.address(), peers);
    }
    objectStore = network.addMachine();
    String objects =
        """
        mkdir -p objects/bucket
        exec env -i HOME="$PWD" PATH=/usr/bin:/bin MINIO_{UPDATE,BROWSER,CALLHOME_ENABLE}=off \
          MINIO_ROOT_USER=$AWS_ACCESS_KEY_ID MINIO_ROOT_PASSWORD=$AWS_SECRET_ACCESS_KEY \
          "$1" server --quiet --address $2:9000 objects
        """;
    objectStore.start(objects, minio, objectStore.address());
  }

  String clusterUrl(Duration timeout) {
    String hosts = members.stream().map(Machine::address).collect(Collectors.joining(","));
    return "etcd://" + hosts + "/shared?timeout=" + timeout.toSeconds() + "s";
  }

  /** Returns once the object store serves. */
  String awaitStorageUrl() throws IOException, InterruptedException {
    await(List.of(objectStore), 9000, "/minio/health/cluster", " 200 OK");
    return "s3://bucket/shared?endpoint=http://" + objectStore.address() + ":9000";
  }

  Machine objectStore() {
    return objectStore;
  }

  Machine awaitLeader() throws IOException, InterruptedException {
    return await(members, 2379, "/metrics", "\netcd_server_is_leader 1\n");
  }

  private static Machine await(List<Machine> machines, int port, String path, String wanted)
      throws IOException, InterruptedException {
    try (Deadline deadline = new Deadline(Sandbox.LIMIT)) {
      while (true) {
        for (Machine machine : machines) {
          if (machine.sh(GET, machine.address(), port, path).out().contains(wanted)) {
            return machine;
          }
        }
        deadline.pauseAfter("no reply to " + path + " has " + wanted.strip());
      }
    }
  }
}
