// The tests build this application several times, with different settings.
export default JSON.parse(process.env.SETTINGS ?? '{}');
