package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.fuse.kernel.KernelMount;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.tools.host.Host;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.Comparator;
import java.util.Map;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Loads the classes that real commands need, for the launcher to save in a class-data archive. It
 * works on a temporary image and mounts nothing.
 */
final class ClassArchiveTraining {
  /** The system property with which the launcher asks for it. */
  static final String PROPERTY = "fxfs.train";

  private static final String CLASS_SUFFIX = ".class";

  /** These would bring a cluster's client into the archive, which every command maps. */
  private static final Pattern CLIENTS = Pattern.compile("/cluster/(rpc|tikv|etcd)/");

  private ClassArchiveTraining() {}

  static void run() throws IOException, ClassNotFoundException {
    KernelMount.preload();
    Path folder = Files.createTempDirectory("fxfs-training");
    Path image = folder.resolve("image");
    try {
      String device = image.toString();
      command("mkfs", "--size", "16M", device);
      try (Host host = Host.open(image, false)) {
        host.withVfs(Vfs::space);
      }
      // The missing volume fails this mount at the last step before the kernel is called.
      String mountPoint = Files.createDirectory(folder.resolve("mnt")).toString();
      command(
          Map.of("FXFS_RUNTIME_DIR", folder.toString()),
          "mount",
          "-f",
          "-o",
          "commit=1,volume=absent",
          device,
          mountPoint);
      importAndExport(folder, device);
      command("info", "--json", device);
      command("compact", device);
      command("dump", "tree", device);
      command("fsck", device);
    } finally {
      try (Stream<Path> made = Files.walk(folder)) {
        for (Path path : made.sorted(Comparator.reverseOrder()).toList()) {
          Files.delete(path);
        }
      }
    }
    loadOwnClasses();
  }

  private static void importAndExport(Path folder, String device) throws IOException {
    Path tree = Files.createDirectories(folder.resolve("tree/directory")).resolveSibling("");
    Files.write(tree.resolve("file"), new byte[64 << 10]);
    String archive = folder.resolve("tree.tar").toString();
    command("import", device, tree.toString());
    command("mkfs", "--from", tree.toString(), "--compression", "zstd", device + ".built");
    command("export", device, "/", folder.resolve("copy").toString());
    command("export", device, "/", archive);
    command("import", device, archive, "/again");
    command("ls", "-l", device);
    command("snapshot", "create", device, "first");
  }

  private static void command(String... args) {
    command(System.getenv(), args);
  }

  private static void command(Map<String, String> variables, String... args) {
    PrintWriter nowhere = new PrintWriter(Writer.nullWriter());
    Main.run(args, nowhere, nowhere, variables);
  }

  private static void loadOwnClasses() throws IOException, ClassNotFoundException {
    try (JarFile jar = new JarFile(System.getProperty("java.class.path"))) {
      for (JarEntry entry : Collections.list(jar.entries())) {
        String name = entry.getName();
        if (name.startsWith("dev/fxfs/")
            && name.endsWith(CLASS_SUFFIX)
            && !CLIENTS.matcher(name).find()) {
          String binaryName = name.substring(0, name.length() - CLASS_SUFFIX.length());
          Class.forName(
              binaryName.replace('/', '.'), false, ClassArchiveTraining.class.getClassLoader());
        }
      }
    }
  }
}
