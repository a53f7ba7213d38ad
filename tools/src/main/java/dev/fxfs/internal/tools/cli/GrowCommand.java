package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Make a file system larger, and its image file with it.",
      "This works while it is mounted. A file system cannot shrink."
    },
    footer = {"%nExample:", "  fxfs grow mnt 8G"})
final class GrowCommand extends TargetCommand {
  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "SIZE",
      converter = SizeOrIncrease.class,
      description =
          "The new size in all, such as 8G, or how much to add, such as +1G. Without it, all that the device has.")
  Grow request = new Grow(null, false);

  @Override
  public int run(Context context) {
    Admin.Growth result = context.router().run(target, request);
    if (json) {
      context.terminal().json(result);
    } else {
      String before = Sizes.format(result.deviceBytesBefore());
      context.terminal().field("Size", Sizes.format(result.deviceBytesAfter()) + ", was " + before);
    }
    return DONE;
  }

  static final class SizeOrIncrease implements ITypeConverter<Grow> {
    @Override
    public Grow convert(String text) {
      boolean relative = text.startsWith("+");
      return new Grow(Sizes.parse(text.substring(relative ? 1 : 0)), relative);
    }
  }

  /** {@code sizeBytes} is null for all that the device has. */
  record Grow(@Nullable Long sizeBytes, boolean relative) implements Request.Writing<Admin.Growth> {
    @Override
    public Admin.Growth run(Host host, Client client) {
      return host.withAdmin(admin -> grow(admin, host.device()));
    }

    private Admin.Growth grow(Admin admin, FileDevice device) {
      if (!relative || sizeBytes == null) {
        return admin.grow(device, sizeBytes);
      }
      // The lock is the one that growing takes, so that two additions both count.
      synchronized (device) {
        long presentBytes = admin.statistics().summary().deviceBytes();
        if (sizeBytes > Long.MAX_VALUE - presentBytes) {
          throw new FxfsException(ErrorCode.INVALID, "the new size is too large");
        }
        return admin.grow(device, presentBytes + sizeBytes);
      }
    }
  }
}
