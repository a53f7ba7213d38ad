package dev.fxfs.internal.shared;

import dev.fxfs.internal.s3.client.S3Url;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Describes a shared file system. The usage lags by a heartbeat.
 *
 * @param maxWriteBytes the longest write that is atomic on this cluster
 * @param mounts the holders of its leases, which include dead mounts that nobody has noticed yet
 * @param storage where its file data is, or null if that is in the cluster
 */
public record SharedInfo(
    UUID uuid,
    String label,
    int blockBytes,
    int maxWriteBytes,
    long usedBytes,
    long usedInodes,
    List<String> mounts,
    @Nullable S3Url storage) {}
