package dev.fxfs.internal.device;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Tries an image from a process of its own, since {@code fcntl} locks never stop their owner. */
final class OtherProcess {
  private OtherProcess() {}

  /**
   * Does "read", "write", "claim", "die" (as a writer) or "create" (where no file may pass 1 MiB),
   * and says how that went.
   */
  static String tries(String action, Path path) throws IOException, InterruptedException {
    return action.equals("create")
        ? triesWithin(action, path, "sh", "-c", "ulimit -f 1024 && exec \"$@\"", "sh")
        : triesWithin(action, path);
  }

  /** The same under a program that runs the command in its last arguments. */
  static String triesWithin(String action, Path path, String... wrapper)
      throws IOException, InterruptedException {
    List<String> command = new ArrayList<>(List.of(wrapper));
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    // Two pid namespaces would share the file of performance data.
    command.addAll(List.of("-XX:-UsePerfData", "-cp", System.getProperty("java.class.path")));
    command.addAll(List.of(OtherProcess.class.getName(), action, path.toString()));
    return run(command.toArray(String[]::new));
  }

  static String run(String... command) throws IOException, InterruptedException {
    Process process =
        new ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.INHERIT).start();
    String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    process.waitFor();
    return output.strip();
  }

  public static void main(String[] args) {
    Path path = Path.of(args[1]);
    try (FileDevice device =
        args[0].equals("create")
            ? FileDevice.create(path, 1L << 30)
            : FileDevice.open(path, args[0].equals("read"))) {
      if (args[0].matches("claim|die")) {
        device.claim(() -> {});
      }
      if (args[0].equals("die")) {
        Runtime.getRuntime().halt(0);
      }
      System.out.println("opened " + device);
    } catch (FxfsException e) {
      System.out.println(e.code() + " " + e.getMessage());
    }
  }
}
