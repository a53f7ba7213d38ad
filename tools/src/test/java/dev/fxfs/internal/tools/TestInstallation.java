package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.jar.Attributes;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import java.util.spi.ToolProvider;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * The launcher and the classes under test, laid out as the tarball is, in a folder that every user
 * may read. All tests of a JVM share it, so the launcher makes its class archive only once.
 */
final class TestInstallation implements AutoCloseable {
  private static final Path SOURCES = Path.of("../tools/src/main");

  private final Path home;

  private TestInstallation() throws IOException, InterruptedException {
    home = Files.createTempDirectory("fxfs-installation").toRealPath();
    Files.copy(SOURCES.resolve("sh/fxfs"), Files.createDirectory(bin()).resolve("fxfs"));
    Path share = Files.createDirectories(jar().getParent());
    List<String> libraries = new ArrayList<>();
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator)) {
      if (Files.exists(Path.of(entry))) {
        String name = libraries.size() + ".jar";
        copyAsJar(Path.of(entry), share.resolve(name));
        libraries.add(name);
      }
    }
    try (InputStream in = Files.newInputStream(SOURCES.resolve("manifest/MANIFEST.MF"))) {
      Manifest manifest = new Manifest(in);
      manifest.getMainAttributes().put(Attributes.Name.CLASS_PATH, String.join(" ", libraries));
      new JarOutputStream(Files.newOutputStream(jar()), manifest).close();
    }
    run("chmod", "-R", "u=rwX,go=rX", home.toString());
    run(bin().resolve("fxfs").toString(), "--version");
  }

  /** The installation of this JVM, which JUnit closes after the last test. */
  static TestInstallation of(ExtensionContext context) {
    return context
        .getRoot()
        .getStore(ExtensionContext.Namespace.GLOBAL)
        .getOrComputeIfAbsent(TestInstallation.class);
  }

  Path bin() {
    return home.resolve("bin");
  }

  Path jar() {
    return home.resolve("share/fxfs/fxfs.jar");
  }

  @Override
  public void close() throws IOException, InterruptedException {
    run("rm", "-rf", home.toString());
  }

  /** A class archive cannot hold classes from a directory. */
  private static void copyAsJar(Path entry, Path jar) throws IOException {
    if (Files.isDirectory(entry)) {
      String[] arguments = {"-c0Mf", jar.toString(), "-C", entry.toString(), "."};
      assertThat(ToolProvider.findFirst("jar").orElseThrow().run(System.out, System.err, arguments))
          .isZero();
    } else {
      Files.copy(entry, jar);
    }
  }

  private static void run(String... command) throws IOException, InterruptedException {
    ProcessBuilder builder = new ProcessBuilder(command).redirectErrorStream(true);
    builder.environment().put("JAVA_HOME", System.getProperty("java.home"));
    Process process = builder.start();
    String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    assertThat(process.waitFor()).as(output).isZero();
  }
}
