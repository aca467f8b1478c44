# One image serves the scheduler, the workers and the client. From the project's root:
#
#   docker build -f cluster/Dockerfile -t wismc-dist:0.3.0 .
FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY wismc_dist /source/wismc_dist
RUN pip install --no-cache-dir --constraint /source/constraints.txt '/source[s3,excel,http]' \
    && useradd --create-home --uid 1000 wismc

# Dask refuses any connection without TLS, and workers keep the memory of freed arrays for the next ones.
ENV DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True \
    MALLOC_TRIM_THRESHOLD_=67108864 MALLOC_MMAP_THRESHOLD_=33554432 \
    OPENBLAS_NUM_THREADS=1
USER 1000
WORKDIR /home/wismc
CMD ["wismc", "--help"]
