package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A second JVM, started as a user would. As a program, it tries to open the image that it is given.
 */
final class OtherJvm {
  private static final int FIRST_TO_WARN_OF_UNSAFE = 24;

  private OtherJvm() {}

  /** Ours without the tests' logging provider, which a user need not have. */
  private static String classPath() {
    return Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
        .filter(entry -> !entry.contains("slf4j-simple"))
        .collect(Collectors.joining(File.pathSeparator));
  }

  /** Runs a class or a source file, and returns what it prints on either stream. */
  static String run(Path directory, String... arguments) throws IOException, InterruptedException {
    return runWithUmask("022", directory, arguments);
  }

  static String runWithUmask(String umask, Path directory, String... arguments)
      throws IOException, InterruptedException {
    List<String> command = new ArrayList<>(List.of("sh", "-c", "umask $0; exec \"$@\"", umask));
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of("-cp", classPath()));
    if (Runtime.version().feature() >= FIRST_TO_WARN_OF_UNSAFE) {
      command.add("--sun-misc-unsafe-memory-access=allow");
    }
    command.addAll(List.of(arguments));
    Process process =
        new ProcessBuilder(command).directory(directory.toFile()).redirectErrorStream(true).start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).as(output).isZero();
    return output.strip();
  }

  /** Closes nothing. It writes the file that it is given and ends, or forces one and dies. */
  public static void main(String[] args) throws IOException {
    try {
      FileSystem fs = FileSystems.newFileSystem(URI.create(args[0]), Map.of());
      if (args.length > 1) {
        Files.writeString(fs.getPath(args[1]), "kept");
        return;
      }
      FileChannel channel = FileChannel.open(fs.getPath("forced"), CREATE, WRITE);
      channel.write(UTF_8.encode("kept"));
      channel.force(false);
      Runtime.getRuntime().halt(0);
    } catch (FileSystemException e) {
      System.out.println(e.getReason());
    }
  }
}
