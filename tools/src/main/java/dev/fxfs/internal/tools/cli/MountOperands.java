package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.tools.host.DeviceNode;
import dev.fxfs.internal.tools.host.Location;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.TypeConversionException;

/**
 * Lets paths inside a mount stand as operands. Before a command runs, this turns its operand with
 * the label TARGET into the mount point, and those with the label PATH into paths from the volume's
 * root. What could mean something else is left as typed, since the command may remove it.
 */
final class MountOperands {
  /**
   * The commands that remove nothing, for which a file may name its mount. For the others it could
   * be a slip for an image.
   */
  private static final Set<String> HARMLESS =
      Set.of(
          "info",
          "ls",
          "cat",
          "export",
          "scrub",
          "trim",
          "compact",
          "defrag",
          "overwrite",
          "create",
          "list",
          "diff",
          "report",
          "get",
          "stat",
          "send");

  private static final byte[] IMAGE_MAGIC = "FxfsJVM\n".getBytes(StandardCharsets.US_ASCII);

  private final CommandSpec command;
  private final Mounts.Place target;

  private MountOperands(CommandSpec command, Mounts.Place target) {
    this.command = command;
    this.target = target;
  }

  /** Rewrites the parsed operands of a command. */
  static void resolve(CommandSpec command) {
    for (ArgSpec operand : labelled(command, "TARGET")) {
      Object value = operand.getValue();
      if (value != null && !ClusterUrl.isUrl(value.toString())) {
        Path typed = Path.of(value.toString());
        Mounts.locate(typed)
            .filter(place -> isMountPoint(place) || namesMount(command, typed, place))
            .ifPresent(place -> new MountOperands(command, place).rewrite(operand));
      }
    }
  }

  private static List<ArgSpec> labelled(CommandSpec command, String label) {
    return command.args().stream().filter(each -> each.paramLabel().equals(label)).toList();
  }

  private static boolean isMountPoint(Mounts.Place place) {
    return place.below().toString().isEmpty();
  }

  private static boolean namesMount(CommandSpec command, Path path, Mounts.Place place) {
    // The table also lists mounts that a later one hides.
    return DeviceNode.of(path).filter(node -> node.liesIn(place.mount())).isPresent()
        && (Files.isDirectory(path) || (HARMLESS.contains(command.name()) && !mayBeImage(path)));
  }

  /** An image whose start is damaged, or whose end is cut off, is still an image. */
  private static boolean mayBeImage(Path file) {
    if (!Files.isRegularFile(file)) {
      return false;
    }
    if (file.toFile().length() >= Admin.MIN_DEVICE_BYTES) {
      return true;
    }
    try (InputStream in = Files.newInputStream(file)) {
      return Arrays.equals(in.readNBytes(IMAGE_MAGIC.length), IMAGE_MAGIC);
    } catch (IOException unreadable) {
      return true;
    }
  }

  private void rewrite(ArgSpec operand) {
    if (!isMountPoint(target)) {
      Path mountPoint = target.mount().mountPoint();
      operand.setValue(
          operand.type() == Target.class
              ? new Target(mountPoint.toString())
              : Location.of(mountPoint));
    }
    for (ArgSpec path : labelled(command, "PATH")) {
      Object value = path.getValue();
      if (path.originalStringValues().isEmpty()) {
        if (path.isPositional() && path.type() == String.class && !isMountPoint(target)) {
          path.setValue(target.inVolume().toString());
        }
      } else if (value instanceof List<?> several) {
        path.setValue(several.stream().map(each -> fromRoot(each.toString())).toList());
      } else if (value instanceof String one) {
        path.setValue(fromRoot(one));
      }
    }
  }

  private String fromRoot(String typed) {
    if (typed.isEmpty() || (isMountPoint(target) && mayCountFromRoot(Path.of(typed)))) {
      return typed;
    }
    Optional<Path> inVolume = locate(Path.of(typed));
    if (inVolume.isEmpty() && !isMountPoint(target) && !typed.startsWith("/")) {
      throw new TypeConversionException(
          "'"
              + typed
              + "' does not lie in the mount on "
              + target.mount().mountPoint()
              + "; a PATH from the volume's root starts with /");
    }
    return inVolume.map(path -> path + (typed.endsWith("/") ? "/" : "")).orElse(typed);
  }

  /** Whether the path could be valid as it is: import makes what is missing. */
  private boolean mayCountFromRoot(Path path) {
    return command.name().equals("import")
        || isGiven("--volume")
        || isGiven("--snapshot")
        || target.root().getNameCount() > 0
        || path.getNameCount() == 0
        || !Files.notExists(
            target.mount().mountPoint().resolve(path.getName(0)), LinkOption.NOFOLLOW_LINKS);
  }

  private boolean isGiven(String option) {
    return command.commandLine().getParseResult().hasMatchedOption(option);
  }

  /** The last name is not followed, since the command may mean a symlink itself. */
  private Optional<Path> locate(Path path) {
    Path absolute = path.toAbsolutePath();
    Path parent = absolute.getParent();
    Optional<Mounts.Place> place =
        parent != null && Files.isSymbolicLink(absolute)
            ? Mounts.locate(parent)
                .map(
                    above ->
                        new Mounts.Place(
                            above.mount(),
                            above.root(),
                            above.below().resolve(absolute.getFileName())))
            : Mounts.locate(absolute);
    return place
        .filter(found -> found.mount().deviceNumber().equals(target.mount().deviceNumber()))
        .map(Mounts.Place::inVolume);
  }
}
