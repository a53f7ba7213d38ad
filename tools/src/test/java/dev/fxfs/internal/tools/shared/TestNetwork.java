package dev.fxfs.internal.tools.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Machines on one switch, each a network namespace. The switch is a bridge in another, where
 * nftables drops packets. Nothing is made in this machine's own namespace and no route leads there,
 * and all of it vanishes with the sandbox's processes.
 */
final class TestNetwork {
  private final Sandbox box;
  private final Machine bridge;
  private int machines;

  TestNetwork(Sandbox box) throws IOException, InterruptedException {
    Sandbox.assumeRoot();
    List.of("unshare", "nsenter", "ip", "nft").forEach(Sandbox::assumeProgram);
    this.box = box;
    bridge = new Machine("");
    String script =
        """
        ip link add switch up type bridge
        nft 'add table bridge test; add chain bridge test faults { type filter hook forward priority 0; }'
        """;
    bridge.sh(script).ok();
  }

  Machine addMachine() throws IOException, InterruptedException {
    Machine machine = new Machine("10.0.0." + ++machines);
    bridge
        .sh(
            "ip link add port$1 up master switch type veth peer name eth0 netns $2",
            machines,
            machine.holder)
        .ok();
    machine
        .sh(
            "ip link set lo up; ip address add $1/24 dev eth0; ip link set eth0 up",
            machine.address)
        .ok();
    return machine;
  }

  /** Drops all packets between these machines and the others. */
  void partition(Machine... side) throws IOException, InterruptedException {
    String set =
        Stream.of(side).map(Machine::address).collect(Collectors.joining(", ", "{ ", " }"));
    drop("ip saddr " + set + " ip daddr != " + set, "ip saddr != " + set + " ip daddr " + set);
  }

  /** Drops all that is sent to the machine, while its own packets still arrive. */
  void dropTo(Machine machine) throws IOException, InterruptedException {
    drop("ip daddr " + machine.address);
  }

  void dropAtRandom(int percent) throws IOException, InterruptedException {
    drop("ether type ip numgen random mod 100 < " + percent);
  }

  /** Ends all faults, which must have dropped something. */
  void heal() throws IOException, InterruptedException {
    assertThat(
            bridge.sh("nft list chain bridge test faults; nft flush chain bridge test faults").ok())
        .containsPattern("counter packets [1-9]");
  }

  private void drop(String... matches) throws IOException, InterruptedException {
    String rules =
        Stream.of(matches)
            .map(match -> "add rule bridge test faults " + match + " counter drop")
            .collect(Collectors.joining("; "));
    bridge.sh("nft \"$1\"", rules).ok();
  }

  /** A network namespace. Its programs see the same files as the test. */
  final class Machine {
    private final String address;

    /** The process that keeps the namespace alive. */
    private final long holder;

    private Machine(String address) throws IOException, InterruptedException {
      this.address = address;
      // Nothing may enter it before it has left this machine's namespace.
      String script = "exec unshare --net bash -c 'echo ready; exec tail -f /dev/null --pid=$0' $1";
      Sandbox.Job job = box.start(script, ProcessHandle.current().pid());
      Sandbox.await(
          "a namespace", () -> job.out().toFile().length() > 0 || !job.process().isAlive());
      assertThat(job.process().isAlive()).as(Files.readString(job.err())).isTrue();
      holder = job.process().pid();
    }

    String address() {
      return address;
    }

    /** As {@link Sandbox#start}, on this machine. */
    Sandbox.Job start(String script, Object... args) throws IOException {
      return box.start(
          "exec nsenter --net=/proc/$1/ns/net bash -euo pipefail -c \"$2\" sh \"${@:3}\"",
          Stream.concat(Stream.of(holder, script), Stream.of(args)).toArray());
    }

    Outcome sh(String script, Object... args) throws IOException, InterruptedException {
      return start(script, args).await();
    }

    long receivedPackets() {
      try (Stream<String> lines = Files.lines(Path.of("/proc/" + holder + "/net/dev"))) {
        String counts = lines.filter(line -> line.contains("eth0:")).findFirst().orElseThrow();
        return Long.parseLong(counts.strip().split("[: ]+")[2]);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }
}
